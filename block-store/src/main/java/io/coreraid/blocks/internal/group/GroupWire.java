package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.extent.Footer;
import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;

/** Serializes shapes, blocks and groups, for the catalog and for calls to nodes that run plans. */
public final class GroupWire {
  public static final int MAX_BLOCK_BYTES = 256 << 20;
  public static final int MAX_GROUP_BLOCKS = 4096;
  private static final int MAX_FOOTER_BYTES = 1 << 20;

  /** An extent of a lower kind is as format 1 listed it: by its ranges, in a file of its own. */
  private static final int FIRST_LOCATED_KIND = 2;

  private static final List<Location.Kind> LOCATIONS = List.of(Location.Kind.values());

  private GroupWire() {}

  public static WireWriter write(WireWriter out, Shape shape) {
    return out.number(shape.n()).number(shape.k()).number(shape.t());
  }

  public static WireWriter write(WireWriter out, Cell cell) {
    return out.number(cell.row()).number(cell.column());
  }

  public static WireWriter write(WireWriter out, Map<Cell, Block> blocks) {
    out.number(blocks.size());
    blocks.forEach(
        (cell, block) -> {
          write(out, cell).number(block.node());
          ForeignId foreign = block.foreign();
          if (foreign != null) {
            // A length of 0, which no block has, marks a foreign block. Its id and real length
            // follow.
            out.number(0)
                .number(foreign.inode())
                .number(foreign.offset())
                .int64(foreign.blockId())
                .int64(foreign.stamp());
          }
          out.number(block.length()).int32(block.checksum()).number(block.extents().size());
          block.extents().forEach(extent -> write(out, extent));
        });
    return out;
  }

  public static WireWriter write(WireWriter out, Group group) {
    return write(write(out.number(group.id()), group.shape()), group.blocks());
  }

  private static void write(WireWriter out, Extent extent) {
    Location location = extent.location();
    out.int64(extent.id().nonce());
    out.number(
        FIRST_LOCATED_KIND + 2L * LOCATIONS.indexOf(location.kind()) + (extent.xor() ? 1 : 0));
    out.number(extent.contentBytes()).number(extent.footerBytes());
    out.number(location.file()).number(location.offset());
  }

  public static WireWriter writeCells(WireWriter out, Collection<Cell> cells) {
    out.number(cells.size());
    cells.forEach(cell -> write(out, cell));
    return out;
  }

  public static Shape shape(WireReader in) throws StoreException {
    int n = (int) in.number(255);
    int k = (int) in.number(n - 1L);
    int t = (int) in.number(n - 1L);
    in.check(k > 0 && t > 0 && n * (t + 1) <= MAX_GROUP_BLOCKS);
    return new Shape(n, k, t);
  }

  public static Cell cell(WireReader in, Shape shape) throws StoreException {
    return new Cell((int) in.number(shape.t()), (int) in.number(shape.n() - 1L));
  }

  public static Set<Cell> cells(WireReader in, Shape shape) throws StoreException {
    Set<Cell> cells = new TreeSet<>();
    for (int count = in.count(); count > 0; count--) {
      cells.add(cell(in, shape));
    }
    return cells;
  }

  public static SortedMap<Cell, Block> blocks(WireReader in, long group, Shape shape)
      throws StoreException {
    SortedMap<Cell, Block> blocks = new TreeMap<>();
    for (int count = in.count(); count > 0; count--) {
      Cell cell = cell(in, shape);
      int node = in.smallNumber();
      int first = (int) in.number(MAX_BLOCK_BYTES);
      ForeignId foreign =
          first > 0 ? null : new ForeignId(in.number(), in.number(), in.int64(), in.int64());
      int length = first > 0 ? first : (int) in.number(MAX_BLOCK_BYTES);
      int checksum = in.int32();
      List<Extent> extents = new ArrayList<>();
      for (int left = in.count(); left > 0; left--) {
        extents.add(extent(in, new ExtentId(group, cell, in.int64()), length));
      }
      blocks.put(cell, new Block(node, length, checksum, extents, foreign));
    }
    return blocks;
  }

  public static Group group(WireReader in) throws StoreException {
    long id = in.number();
    Shape shape = shape(in);
    return new Group(id, shape, blocks(in, id, shape));
  }

  private static Extent extent(WireReader in, ExtentId id, int blockLength) throws StoreException {
    int kind = (int) in.number(FIRST_LOCATED_KIND + 2L * LOCATIONS.size() - 1);
    boolean xor = kind % 2 == 1;
    if (kind < FIRST_LOCATED_KIND) {
      List<Range> ranges = Footer.readRanges(in, blockLength);
      int content = Footer.contentBytes(ranges);
      int bytes = Footer.extentBytes(content, Footer.identity(0, id, xor, ranges));
      return new Extent(id, xor, content, new Location(Location.Kind.OWN_FILE, 0, 0, bytes));
    }
    int content = (int) in.number(blockLength);
    int bytes = content + (int) in.number(MAX_FOOTER_BYTES);
    Location.Kind where = LOCATIONS.get((kind - FIRST_LOCATED_KIND) / 2);
    return new Extent(id, xor, content, new Location(where, in.number(), in.number(), bytes));
  }
}
