package io.coreraid.hdfs.internal.remote;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.BlockRewriter;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupWire;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.offload.Offload;
import io.coreraid.codec.model.Cell;
import java.io.IOException;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/**
 * Rebuilds a block on the DataNode that is to hold it. That DataNode reads the helper blocks, and
 * writes the result locally.
 */
public final class RebuildFunction implements NodeFunction {
  private static final String NAME = "rebuild";

  /**
   * Has the plugin of {@code node} rebuild a block. Empty if there is no plugin or the call failed,
   * and the caller must then rebuild the block itself.
   */
  static Optional<Offload.Rebuilt> call(
      Plugins plugins,
      NewExtents extents,
      BlockIo io,
      Group group,
      Cell cell,
      int node,
      Set<Cell> lost) {
    return plugins.call(
        node,
        NAME,
        plugin -> {
          WireReader answer =
              ask(plugin, io, new BlockRef(group, cell), lost, extents.reserve(node));
          boolean byXor = answer.number(1) == 1;
          Block block = GroupWire.blocks(answer, group.id(), group.shape()).get(cell);
          if (block == null) {
            throw new IOException("the answer lacks the block");
          }
          return new Offload.Rebuilt(block, byXor);
        });
  }

  /**
   * Restores a foreign block's replica on {@code node}: through its plugin if that works, and
   * otherwise from this process. Returns whether the block was decoded from its column, by XOR.
   */
  public static boolean restore(
      Plugins plugins, BlockIo io, Group group, Cell cell, int node, Set<Cell> lost)
      throws IOException {
    Optional<Boolean> there =
        io.isEncrypted()
            ? Optional.empty()
            : plugins.call(
                node,
                NAME,
                plugin -> ask(plugin, io, new BlockRef(group, cell), lost, 0).number(1) == 1);
    io.foreignBlocks().refresh();
    return there.isPresent() ? there.get() : BlockRewriter.restore(io, group, cell, node, lost);
  }

  private static WireReader ask(
      Channel plugin, BlockIo io, BlockRef ref, Set<Cell> lost, long nonce) throws IOException {
    plugin.send(GroupWire.writeCells(ref.write(), lost).int64(nonce));
    return CallStats.add(plugin.receive(), io, ref.group());
  }

  @Override
  public String name() {
    return NAME;
  }

  @Override
  public void serve(Channel caller, CallContext context) throws IOException {
    WireReader in = caller.receive();
    BlockRef ref = BlockRef.read(in);
    Group group = ref.group();
    Cell cell = ref.cell();
    Set<Cell> lost = GroupWire.cells(in, group.shape());
    long nonce = in.int64();
    BlockIo io = context.io(group);
    if (group.block(cell).isForeign()) {
      boolean byXor = BlockRewriter.restore(io, group, cell, context.node(), lost);
      caller.send(CallStats.of(io, group).number(byXor ? 1 : 0));
      return;
    }
    try (NewExtents extents = NewExtents.reserved(io, nonce);
        BlockRewriter rewriter = new BlockRewriter(io, extents, group)) {
      Map<Cell, Block> rebuilt =
          rewriter.rewrite(new TreeMap<>(Map.of(cell, context.node())), lost);
      if (rebuilt.isEmpty()) {
        throw new IOException(
            "too few blocks remain to rebuild " + cell + " of group " + group.id());
      }
      extents.makeDurable();
      caller.send(
          GroupWire.write(
              CallStats.of(io, group).number(rewriter.madeByXor(cell) ? 1 : 0), rebuilt));
    }
  }
}
