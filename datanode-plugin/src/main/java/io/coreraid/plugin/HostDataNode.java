package io.coreraid.plugin;

import io.coreraid.blocks.internal.io.BulkInput;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.hdfs.internal.dfs.Host;
import io.coreraid.hdfs.internal.dfs.Tier;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.util.EnumSet;
import java.util.Optional;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.StorageType;
import org.apache.hadoop.hdfs.protocol.DatanodeID;
import org.apache.hadoop.hdfs.protocol.ExtendedBlock;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.security.token.block.BlockTokenIdentifier;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.hdfs.server.datanode.fsdataset.FsDatasetSpi;
import org.apache.hadoop.security.token.Token;

/** All that the plugin takes from its DataNode. The Hadoop classes used here are not public API. */
final class HostDataNode {
  private final DataNode dataNode;

  HostDataNode(Object service) {
    dataNode = (DataNode) service;
  }

  Configuration configuration() {
    return dataNode.getConf();
  }

  InetAddress listeningAddress() {
    return dataNode.getXferAddress().getAddress();
  }

  /** Empty until the DataNode has registered with its NameNode. */
  Optional<Host> host() {
    DatanodeID id = dataNode.isDatanodeFullyStarted() ? dataNode.getDatanodeId() : null;
    // The NameNode will not put a block on a DataNode that has no room for it.
    return Optional.ofNullable(id)
        .map(
            known ->
                new Host(
                    known.getDatanodeUuid(),
                    known.getIpAddr(),
                    known.getHostName(),
                    known.getXferPort(),
                    "",
                    Tier.DISK,
                    Long.MAX_VALUE,
                    Long.MAX_VALUE,
                    null,
                    false));
  }

  /** Reads a replica from this DataNode's own disks, if it has it. */
  Optional<Node.Input> open(ExtendedBlock block) {
    FsDatasetSpi<?> dataset = dataNode.getFSDataset();
    if (!dataset.isValidBlock(block)) {
      return Optional.empty();
    }
    return Optional.of(
        new Node.Input() {
          @Override
          public void read(long position, ByteBuffer into) throws IOException {
            try (InputStream in = dataset.getBlockInputStream(block, position)) {
              if (BulkInput.of(in).fill(into) < into.limit()) {
                throw new EOFException("the replica ends early");
              }
            }
          }

          @Override
          public void close() {}
        });
  }

  /**
   * Issues a block token for writing or moving a replica, which only a DataNode can do. It also
   * allows COPY, because in a move the receiving DataNode presents the same token to the sender.
   */
  Token<BlockTokenIdentifier> tokenFor(LocatedBlock block, StorageType storage) throws IOException {
    return dataNode.getBlockAccessToken(
        block.getBlock(),
        EnumSet.of(
            BlockTokenIdentifier.AccessMode.WRITE,
            BlockTokenIdentifier.AccessMode.REPLACE,
            BlockTokenIdentifier.AccessMode.COPY),
        new StorageType[] {storage},
        new String[0]);
  }
}
