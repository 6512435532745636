package io.coreraid.hdfs.internal.remote;

import io.coreraid.blocks.internal.function.FunctionCall;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.BlockSource;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupScrub;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.offload.Offload;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Executor;

/** Sends the engine's work to the DataNodes' plugins. */
public record PluginOffload(Plugins plugins) implements Offload {
  @Override
  public boolean reaches(int node) {
    return plugins.peer(node).isPresent();
  }

  @Override
  public Optional<Rebuilt> rebuild(
      NewExtents extents, BlockIo io, Group group, Cell cell, int node, Set<Cell> lost) {
    return RebuildFunction.call(plugins, extents, io, group, cell, node, lost);
  }

  @Override
  public Optional<Group> update(
      NewExtents extents,
      BlockIo io,
      Group group,
      Cell cell,
      List<Range> edits,
      BlockSource incoming) {
    return UpdateFunction.call(plugins, extents, io, group, cell, edits, incoming);
  }

  @Override
  public GroupScrub scrub(BlockIo io, Group group, Executor executor) throws IOException {
    return ScrubFunction.scrub(plugins, io, group, executor);
  }

  @Override
  public byte[] summarise(BlockIo io, Group group, Cell cell, Range range, FunctionCall call)
      throws IOException {
    return SummariseFunction.summarise(plugins, io, group, cell, range, call);
  }
}
