package io.coreraid.hdfs.internal.dfs;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.group.ForeignBlocks;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.Set;
import org.apache.hadoop.fs.ChecksumException;
import org.apache.hadoop.hdfs.BlockReader;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.client.impl.BlockReaderRemote;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.server.datanode.CachingStrategy;
import org.apache.hadoop.util.DataChecksum;
import org.jspecify.annotations.Nullable;

/**
 * Reads one block by its id, trying each replica in turn. HDFS's own stream goes by file offsets,
 * and so might return another block's bytes if the file changes. Not thread-safe.
 */
final class ReplicaReader implements ForeignBlocks.Input {
  private final Hdfs hdfs;
  private final DFSClient client;
  private final Pipeline.Task<LocatedBlock> locator;
  private final int length;
  private final Runnable forget;
  private final Set<DatanodeInfo> failed = new HashSet<>();
  private @Nullable Connection connection;
  private @Nullable LocatedBlock lastReplica;
  private long next;

  private record Connection(Closeable peer, BlockReader reader) {}

  ReplicaReader(Hdfs hdfs, Pipeline.Task<LocatedBlock> locator, int length, Runnable forget) {
    this.hdfs = hdfs;
    this.client = hdfs.fs().getClient();
    this.locator = locator;
    this.length = length;
    this.forget = forget;
  }

  /**
   * Throws {@link Node.Unreachable} if no replica can be read, even if the cause is corruption:
   * HDFS, not the store, keeps the record of corrupt replicas.
   */
  @Override
  public void read(long position, ByteBuffer into) throws IOException {
    IOException cause = null;
    while (true) {
      // A DataNode hangs up on a reader that pauses, which says nothing against its replica.
      boolean resumed = connection != null && next == position;
      LocatedBlock replica = resumed ? requireNonNull(lastReplica) : choose(cause);
      try {
        BlockReader reader =
            resumed ? requireNonNull(connection).reader : connect(replica, position);
        for (ByteBuffer rest = into.slice(); rest.hasRemaining(); ) {
          if (reader.read(rest) < 0) {
            throw new EOFException("the replica ends early");
          }
        }
        next = position + into.limit();
        if (next == length) {
          close();
        }
        return;
      } catch (IOException e) {
        cause = e;
        close();
        if (!resumed) {
          failed.add(replica.getLocations()[0]);
        }
        if (!resumed && e instanceof ChecksumException) {
          try {
            reportCorrupt();
          } catch (IOException changed) {
            e.addSuppressed(changed);
          }
        }
      }
    }
  }

  /** The checksum type and chunk size of one of the block's replicas. */
  DataChecksum checksum() throws IOException {
    DataChecksum used = connect(choose(null), 0).getDataChecksum();
    return DataChecksum.newDataChecksum(used.getChecksumType(), used.getBytesPerChecksum());
  }

  @Override
  public void reportCorrupt() throws IOException {
    // A fresh lookup throws if the block has changed, so a change is not reported as corruption.
    forget.run();
    locator.run();
    client.reportBadBlocks(new LocatedBlock[] {requireNonNull(lastReplica)});
    forget.run();
  }

  private LocatedBlock choose(@Nullable IOException cause) throws Node.Unreachable {
    LocatedBlock block;
    try {
      block = locator.run();
    } catch (IOException e) {
      throw new Node.Unreachable("a block", e);
    }
    for (DatanodeInfo node : block.getLocations()) {
      if (!failed.contains(node) && hdfs.dataNodes().answers(node)) {
        LocatedBlock replica = new LocatedBlock(block.getBlock(), new DatanodeInfo[] {node});
        replica.setBlockToken(block.getBlockToken());
        return replica;
      }
    }
    throw new Node.Unreachable("the block at byte " + block.getStartOffset(), cause);
  }

  private BlockReader connect(LocatedBlock replica, long position) throws IOException {
    close();
    lastReplica = replica;
    DatanodeInfo node = replica.getLocations()[0];
    var peer = HdfsBlocks.connect(client, node, replica.getBlockToken());
    try {
      connection =
          new Connection(
              peer,
              BlockReaderRemote.newBlockReader(
                  replica.getBlock().getBlockName(),
                  replica.getBlock(),
                  replica.getBlockToken(),
                  position,
                  length - position,
                  true,
                  client.getClientName(),
                  peer,
                  node,
                  null,
                  CachingStrategy.newDefaultStrategy(),
                  0,
                  hdfs.fs().getConf()));
      return connection.reader;
    } catch (IOException e) {
      peer.close();
      throw e;
    }
  }

  @Override
  public void close() throws IOException {
    Connection open = connection;
    connection = null;
    if (open != null) {
      try (Closeable peer = open.peer) {
        open.reader.close();
      }
    }
  }
}
