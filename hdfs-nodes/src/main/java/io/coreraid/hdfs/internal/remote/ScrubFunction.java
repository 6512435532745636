package io.coreraid.hdfs.internal.remote;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupScrub;
import io.coreraid.blocks.internal.group.GroupWire;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.model.Cell;
import java.io.IOException;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.Executor;

/**
 * One DataNode scrubs a whole group. That reads the blocks over the network, so it is only for
 * groups that have a lost block or fail {@link VerifyFunction}'s cheaper check.
 */
public final class ScrubFunction implements NodeFunction {
  private static final String NAME = "scrub";

  /** Scrubs a group with whatever help its nodes' plugins give. */
  static GroupScrub scrub(Plugins plugins, BlockIo io, Group group, Executor executor)
      throws IOException {
    OptionalInt helper =
        group.blocks().values().stream()
            .mapToInt(Block::node)
            .filter(node -> plugins.peer(node).isPresent())
            .findFirst();
    if (helper.isEmpty()) {
      return GroupScrub.of(io, group);
    }
    if (io.lostBlocks(group).isEmpty()
        && VerifyFunction.isSound(plugins, io, io.withHolders(group), executor)) {
      return new GroupScrub(group, Set.of(), Map.of());
    }
    Optional<GroupScrub> there =
        plugins.call(
            helper.getAsInt(),
            NAME,
            plugin -> {
              plugin.send(GroupWire.write(new WireWriter(), group));
              Map<Cell, Integer> wrongParity = new TreeMap<>();
              for (WireReader in = CallStats.add(plugin.receive(), io, group); in.hasMore(); ) {
                wrongParity.put(GroupWire.cell(in, group.shape()), in.int32());
              }
              io.foreignBlocks().refresh();
              return new GroupScrub(group, io.lostBlocks(group), wrongParity);
            });
    return there.isPresent() ? there.get() : GroupScrub.of(io, group);
  }

  @Override
  public String name() {
    return NAME;
  }

  @Override
  public void serve(Channel caller, CallContext context) throws IOException {
    Group group = GroupWire.group(caller.receive());
    BlockIo io = context.io(group);
    GroupScrub found = GroupScrub.of(io, group);
    WireWriter answer = CallStats.of(io, group);
    found.wrongParity().forEach((cell, checksum) -> GroupWire.write(answer, cell).int32(checksum));
    caller.send(answer);
  }
}
