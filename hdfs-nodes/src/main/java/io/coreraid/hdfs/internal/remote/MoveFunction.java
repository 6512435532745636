package io.coreraid.hdfs.internal.remote;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.model.Cell;
import io.coreraid.hdfs.internal.dfs.HdfsBlocks;
import java.io.IOException;
import java.util.Optional;

/** A DataNode takes over a replica of a protected file's block from another. */
public final class MoveFunction implements NodeFunction {
  private static final String NAME = "move";

  /**
   * Moves a replica from the DataNode {@code from} to a member: through the member's plugin if that
   * works, and otherwise from this process.
   */
  public static void move(
      Plugins plugins, BlockIo io, Group group, Cell cell, String from, int node)
      throws IOException {
    Optional<WireReader> done =
        plugins.call(
            node,
            NAME,
            plugin -> {
              plugin.send(new BlockRef(group, cell).write().text(from));
              return plugin.receive();
            });
    io.foreignBlocks().refresh();
    if (done.isEmpty()) {
      HdfsBlocks.of(io).move(requireNonNull(group.block(cell).foreign()), from, node);
    } else if (done.get().hasMore()) {
      throw new IOException(done.get().text());
    }
    io.countOffloaded(group.length(cell), group.length(cell));
  }

  @Override
  public String name() {
    return NAME;
  }

  @Override
  public void serve(Channel caller, CallContext context) throws IOException {
    WireReader in = caller.receive();
    BlockRef ref = BlockRef.read(in);
    WireWriter answer = new WireWriter();
    try {
      HdfsBlocks.of(context.io(ref.group()))
          .move(requireNonNull(ref.group().block(ref.cell()).foreign()), in.text(), context.node());
    } catch (IOException refused) {
      // The plugin is sound, and the caller would meet the same refusal.
      answer.text(Failures.describe(refused));
    }
    caller.send(answer);
  }
}
