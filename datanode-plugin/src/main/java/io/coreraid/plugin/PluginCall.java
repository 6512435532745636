package io.coreraid.plugin;

import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.function.ObjectFunction;
import io.coreraid.hdfs.internal.dfs.Hdfs;
import io.coreraid.hdfs.internal.dfs.HdfsBlocks;
import io.coreraid.hdfs.internal.dfs.Host;
import io.coreraid.hdfs.internal.remote.CallHeader;
import io.coreraid.hdfs.internal.remote.Channel;
import io.coreraid.hdfs.internal.remote.NodeFunction;
import io.coreraid.hdfs.internal.remote.Peer;
import io.coreraid.hdfs.internal.remote.PluginTls;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * This DataNode, as one call sees it. Every extent's path is made here, under the configured store.
 */
record PluginCall(Shared shared, CallHeader header) implements NodeFunction.CallContext {
  /** What all calls have in common. */
  record Shared(
      HostDataNode dataNode,
      Host host,
      Hdfs hdfs,
      PluginTls tls,
      Map<String, ObjectFunction> functions) {}

  @Override
  public int node() {
    return header.peer().node();
  }

  @Override
  public BlockIo io(Group group) throws IOException {
    Host host = shared.host.in(header.peer().tier());
    Map<Integer, Node> nodes =
        shared.hdfs.extentsOf(header.epoch(), List.of(group), shared.dataNode::open);
    nodes.put(
        node(),
        shared.hdfs.member(
            header.epoch(),
            node(),
            host,
            header.blockBytes(),
            shared.dataNode::open,
            Optional::empty));
    return new BlockIo(
        header.store(),
        nodes,
        new HdfsBlocks(shared.hdfs, Map.of(node(), host), shared.dataNode::tokenFor),
        Kernels::best,
        Set.of(),
        Meter.NONE);
  }

  @Override
  public Channel call(Peer peer, String function) throws IOException {
    return header.to(peer, function).open(shared.tls);
  }

  @Override
  public Optional<ObjectFunction> function(String name) {
    return Optional.ofNullable(shared.functions.get(name));
  }
}
