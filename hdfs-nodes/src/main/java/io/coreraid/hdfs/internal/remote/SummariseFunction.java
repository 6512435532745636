package io.coreraid.hdfs.internal.remote;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.function.FunctionCall;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.function.ObjectFunction;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.stream.Stream;

/** A DataNode runs an {@link ObjectFunction} over a range of a block. */
public final class SummariseFunction implements NodeFunction {
  private static final String NAME = "summarise";

  /**
   * Runs the function on the block's own node or, if that has no usable plugin, on another node of
   * the group. If no node has a plugin, or the call fails, it runs in this process.
   */
  static byte[] summarise(
      Plugins plugins, BlockIo io, Group group, Cell cell, Range range, FunctionCall call)
      throws IOException {
    OptionalInt node =
        Stream.concat(Stream.of(group.block(cell)), group.blocks().values().stream())
            .mapToInt(Block::node)
            .filter(id -> plugins.peer(id).isPresent())
            .findFirst();
    Optional<byte[]> there =
        node.isEmpty()
            ? Optional.empty()
            : plugins.call(
                node.getAsInt(),
                NAME,
                plugin -> {
                  WireWriter request = new BlockRef(group, cell).write();
                  plugin.send(
                      LocalPatch.write(request, List.of(range))
                          .text(call.function().name())
                          .bytes(call.argument()));
                  return CallStats.add(plugin.receive(), io, group).bytes();
                });
    return there.isPresent() ? there.get() : call.summarise(io, group, cell, range);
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
    Range range = LocalPatch.ranges(in).get(0);
    String name = in.text();
    ObjectFunction function =
        context
            .function(name)
            .orElseThrow(() -> new IOException("no jar on this DataNode has the function " + name));
    BlockIo io = context.io(group);
    byte[] summary = new FunctionCall(function, in.bytes()).summarise(io, group, cell, range);
    caller.send(CallStats.of(io, group).bytes(summary));
  }
}
