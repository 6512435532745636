package io.coreraid.blocks.internal.group;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;

/**
 * Writes blocks to new extents with their correct content, to repair, move or fold them. Closing
 * the rewriter abandons the extents that were not finished.
 */
public final class BlockRewriter implements AutoCloseable {

  private final Group group;
  private final GroupReader reader;
  private final NewExtents extents;
  private final Map<Cell, NewExtents.Writer> writers = new TreeMap<>();

  public BlockRewriter(BlockIo io, NewExtents extents, Group group) {
    this.group = group;
    this.reader = new GroupReader(io, group);
    this.extents = extents;
  }

  /**
   * Writes each block whole on the given node, and checks it against its recorded checksum.
   *
   * @param lost blocks that are expected to be unreadable
   * @return the new blocks, without those that are beyond recovery
   */
  public Map<Cell, Block> rewrite(SortedMap<Cell, Integer> targets, Set<Cell> lost)
      throws IOException {
    Set<Cell> together = new TreeSet<>(targets.keySet());
    together.removeAll(group.undetermined(lost));
    Map<Cell, Block> done = rewriteTogether(together, targets, lost);
    for (Map.Entry<Cell, Integer> target : targets.entrySet()) {
      Cell cell = target.getKey();
      if (!done.containsKey(cell)) {
        try {
          int length = group.length(cell);
          Extent whole = copy(cell, target.getValue(), List.of(new Range(0, length)));
          done.put(
              cell,
              new Block(target.getValue(), length, group.block(cell).checksum(), List.of(whole)));
        } catch (StoreException.DataLoss e) {
          // The block is left out of the result, which tells the caller that it is beyond recovery.
        }
      }
    }
    return done;
  }

  /**
   * Rebuilds a foreign block as a new replica on the node. The block's owner would accept any bytes
   * under the block's id, so the replica is published only once all its bytes match the recorded
   * checksum.
   *
   * @return whether the block was rebuilt by XOR from its column
   */
  public static boolean restore(BlockIo io, Group group, Cell cell, int node, Set<Cell> lost)
      throws IOException {
    Block block = group.block(cell);
    ForeignId foreign = requireNonNull(block.foreign());
    Range whole = new Range(0, block.length());
    int[] table = new int[Checksums.chunks(block.length())];
    try (GroupReader reader = new GroupReader(io, group)) {
      try (Node.Output replica = io.foreignBlocks().restore(foreign, block.length(), node)) {
        BlockSink sink =
            (same, range, bytes) -> {
              Checksums.fillTable(table, range, bytes);
              replica.write(bytes.slice(0, range.length()));
              io.countWritten(range.length());
            };
        if (reader.decoder().decode(Set.of(cell), whole, lost, sink)
            && Checksums.ofBlock(table, block.length()) == block.checksum()) {
          replica.sync();
          return reader.decoder().madeByXor(cell);
        }
      }
      // The first attempt failed. table() decodes around the helper block that is wrong, or throws.
      // Each piece is then checked against the table as it is read.
      reader.table(cell);
      try (Node.Output replica = io.foreignBlocks().restore(foreign, block.length(), node)) {
        reader.copy(
            cell,
            whole,
            (same, piece, bytes) -> {
              replica.write(bytes.slice(0, piece.length()));
              io.countWritten(piece.length());
            });
        replica.sync();
        return false;
      }
    }
  }

  /**
   * Rewrites the blocks in one pass that reads each helper block once. Blocks that do not match
   * their recorded checksums are left out of the result, and all are if the decoding fails.
   */
  private Map<Cell, Block> rewriteTogether(
      Set<Cell> cells, Map<Cell, Integer> targets, Set<Cell> lost) throws IOException {

    Map<Cell, int[]> tables = new HashMap<>();
    for (Cell cell : cells) {
      int length = group.length(cell);
      begin(cell, requireNonNull(targets.get(cell)), List.of(new Range(0, length)));
      tables.put(cell, new int[Checksums.chunks(length)]);
    }
    BlockSink sink =
        (cell, range, bytes) -> {
          Checksums.fillTable(requireNonNull(tables.get(cell)), range, bytes);
          requireNonNull(writers.get(cell)).write(bytes, range.length());
        };
    boolean complete = reader.decoder().decode(cells, group.span(cells), lost, sink);
    Map<Cell, Block> done = new TreeMap<>();
    for (Map.Entry<Cell, NewExtents.Writer> writer : writers.entrySet()) {
      Cell cell = writer.getKey();
      Block block = group.block(cell);
      int[] table = requireNonNull(tables.get(cell));
      if (complete && Checksums.ofBlock(table, block.length()) == block.checksum()) {
        Extent whole = writer.getValue().finish(table);
        done.put(
            cell,
            new Block(
                requireNonNull(targets.get(cell)),
                block.length(),
                block.checksum(),
                List.of(whole)));
      }
    }
    return done;
  }

  /** Writes the current bytes of some aligned ranges of a block as one new extent. */
  public Extent copy(Cell cell, int node, List<Range> ranges) throws IOException {
    int[] table = reader.table(cell);
    NewExtents.Writer writer = begin(cell, node, ranges);
    for (Range range : ranges) {
      reader.copy(cell, range, (same, piece, bytes) -> writer.write(bytes, piece.length()));
    }
    return writer.finish(table);
  }

  private NewExtents.Writer begin(Cell cell, int node, List<Range> ranges) throws IOException {
    NewExtents.Writer writer = extents.create(node, group.id(), cell, ranges);
    NewExtents.Writer earlier = writers.put(cell, writer);
    if (earlier != null) {
      earlier.abandon();
    }
    return writer;
  }

  /** Whether a lost block was rebuilt by XOR from its column. */
  public boolean madeByXor(Cell cell) {
    return reader.decoder().madeByXor(cell);
  }

  @Override
  public void close() {
    writers.values().forEach(NewExtents.Writer::abandon);
    reader.close();
  }
}
