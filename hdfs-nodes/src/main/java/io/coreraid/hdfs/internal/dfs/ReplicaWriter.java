package io.coreraid.hdfs.internal.dfs;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import java.io.BufferedOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.concurrent.locks.LockSupport;
import org.apache.hadoop.fs.StorageType;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.protocol.datatransfer.BlockConstructionStage;
import org.apache.hadoop.hdfs.protocol.datatransfer.PacketHeader;
import org.apache.hadoop.hdfs.protocol.datatransfer.Sender;
import org.apache.hadoop.hdfs.security.token.block.BlockTokenIdentifier;
import org.apache.hadoop.hdfs.server.datanode.CachingStrategy;
import org.apache.hadoop.security.token.Token;
import org.apache.hadoop.util.DataChecksum;

/**
 * Sends a DataNode a replica as another DataNode would, under the block's own id and generation
 * stamp. The replica is temporary, and unknown to the NameNode, until {@link #sync} sends the last
 * packet. Not thread-safe.
 */
final class ReplicaWriter implements Node.Output {
  private static final int PACKET_BYTES = 64 << 10;
  private static final int FINISH_MILLIS = 120_000;
  private static final int LISTING_TRIES = 9;
  private static final long FIRST_PAUSE_NANOS = 20_000_000;

  private final Hdfs hdfs;
  private final LocatedBlock block;
  private final DataChecksum checksum;
  private final Pipeline.Task<Boolean> isStillLost;
  private final org.apache.hadoop.hdfs.net.Peer peer;
  private final DataOutputStream out;
  private final ByteBuffer packet;
  private long sentBytes;
  private long sentPackets;

  ReplicaWriter(
      Hdfs hdfs,
      LocatedBlock block,
      DatanodeInfo target,
      StorageType storage,
      Token<BlockTokenIdentifier> token,
      DataChecksum checksum,
      Pipeline.Task<Boolean> isStillLost)
      throws IOException {
    this.hdfs = hdfs;
    this.block = block;
    this.checksum = checksum;
    this.isStillLost = isStillLost;
    int chunk = checksum.getBytesPerChecksum();
    packet = ByteBuffer.allocate(Math.max(1, PACKET_BYTES / chunk) * chunk);
    peer = HdfsBlocks.connect(hdfs.fs().getClient(), target, token);
    try {
      out = new DataOutputStream(new BufferedOutputStream(peer.getOutputStream()));
      new Sender(out)
          .writeBlock(
              block.getBlock(),
              storage,
              token,
              "",
              new DatanodeInfo[0],
              new StorageType[0],
              target,
              BlockConstructionStage.PIPELINE_SETUP_CREATE,
              0,
              0,
              0,
              0,
              checksum,
              CachingStrategy.newDropBehind(),
              false,
              false,
              null,
              null,
              new String[0]);
    } catch (IOException e) {
      peer.close();
      throw e;
    }
  }

  @Override
  public void write(ByteBuffer bytes) throws IOException {
    for (int done = 0; done < bytes.limit(); ) {
      int count = Math.min(bytes.limit() - done, packet.remaining());
      packet.put(bytes.slice(done, count));
      done += count;
      if (!packet.hasRemaining()) {
        send(false);
      }
    }
  }

  @Override
  public void sync() throws IOException {
    if (packet.position() > 0) {
      send(false);
    }
    if (sentBytes != block.getBlockSize()) {
      throw new IllegalStateException("sent " + sentBytes + " bytes for " + block);
    }
    // For ten minutes the NameNode still counts a dead DataNode's replica, and might delete the new
    // replica as surplus. So the unreachable replicas are first reported as bad.
    if (block.getLocations().length > 0 && !block.isCorrupt() && isStillLost.run()) {
      hdfs.fs().getClient().reportBadBlocks(new LocatedBlock[] {block});
    }
    send(true);
    out.flush();
    // The DataNode says nothing, and hangs up when it has finished.
    peer.setReadTimeout(FINISH_MILLIS);
    peer.getInputStream().transferTo(OutputStream.nullOutputStream());
    for (int tries = 0; isStillLost.run(); tries++) {
      if (tries == LISTING_TRIES) {
        throw new IOException("the DataNode did not take the replica; see its log");
      }
      LockSupport.parkNanos(FIRST_PAUSE_NANOS << tries);
    }
  }

  private void send(boolean last) throws IOException {
    int length = packet.position();
    byte[] sums = new byte[length == 0 ? 0 : checksum.getChecksumSize(length)];
    checksum.calculateChunkedSums(packet.array(), 0, length, sums, 0);
    out.write(
        new PacketHeader(
                Integer.BYTES + sums.length + length, sentBytes, sentPackets++, last, length, last)
            .getBytes());
    out.write(sums);
    out.write(packet.array(), 0, length);
    sentBytes += length;
    packet.clear();
  }

  @Override
  public void close() throws IOException {
    peer.close();
  }
}
