package io.coreraid.blocks.internal.group;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/** Computes the checksums of foreign blocks that the catalog does not record. */
public final class ForeignChecksums {
  private ForeignChecksums() {}

  /** The CRC32C of the first {@code length} bytes of a foreign block, as they are now. */
  public static int checksum(BlockIo io, ForeignId foreign, int length) throws IOException {
    try (Node.Input input = io.foreignBlocks().open(foreign, length)) {
      return Checksums.ofBlock(ForeignReader.scan(io, input, length), length);
    }
  }

  /**
   * Returns the group with checksums for its first row of foreign blocks. Unreachable blocks are
   * decoded, and parity that the decoding does not need must agree with the data.
   *
   * @param ifNoneIsSpare run first if the decoding needs all the parity, so that none is left to
   *     check the result; it may throw to refuse
   */
  public static Group complete(BlockIo io, Group group, Pipeline.Task<?> ifNoneIsSpare)
      throws IOException {
    Shape shape = group.shape();
    Map<Cell, Integer> read = new TreeMap<>();
    Set<Cell> decoded = new TreeSet<>();
    for (Cell cell : shape.row(0).stream().filter(each -> group.length(each) > 0).toList()) {
      try {
        read.put(
            cell, checksum(io, requireNonNull(group.block(cell).foreign()), group.length(cell)));
      } catch (Node.Unreachable e) {
        decoded.add(cell);
      }
    }
    if (decoded.size() == shape.m()) {
      ifNoneIsSpare.run();
    }
    for (int column = shape.k(); column < shape.n() && decoded.size() < shape.m(); column++) {
      decoded.add(new Cell(0, column));
    }
    Map<Cell, Block> blocks = new TreeMap<>();
    Map<Cell, Integer> all = decode(io, group, decoded);
    for (Map.Entry<Cell, Integer> block : read.entrySet()) {
      if (!all.computeIfAbsent(block.getKey(), cell -> block.getValue()).equals(block.getValue())) {
        throw new StoreException.DataLoss("the parity does not agree with the file");
      }
    }
    all.forEach(
        (cell, checksum) ->
            blocks.put(
                cell,
                Block.of(
                    requireNonNull(group.block(cell).foreign()), group.length(cell), checksum)));
    return group.with(blocks);
  }

  private static Map<Cell, Integer> decode(BlockIo io, Group group, Set<Cell> cells)
      throws IOException {
    Map<Cell, int[]> tables = new TreeMap<>();
    cells.forEach(cell -> tables.put(cell, new int[Checksums.chunks(group.length(cell))]));
    try (GroupReader reader = new GroupReader(io, group)) {
      if (!reader
          .decoder()
          .decode(
              cells,
              group.span(cells),
              cells,
              (cell, range, bytes) ->
                  Checksums.fillTable(requireNonNull(tables.get(cell)), range, bytes))) {
        throw new StoreException.DataLoss("too many blocks of one stripe are lost");
      }
    }
    Map<Cell, Integer> checksums = new TreeMap<>();
    tables.forEach(
        (cell, table) -> checksums.put(cell, Checksums.ofBlock(table, group.length(cell))));
    return checksums;
  }
}
