package io.coreraid.hdfs.internal.dfs;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.node.Node;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.file.FileAlreadyExistsException;
import java.util.concurrent.locks.LockSupport;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.DFSOutputStream;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;

/**
 * A new file in HDFS. HDFS takes a favoured DataNode only as a hint, so a pinned file checks where
 * its first byte landed, and starts again if that is the wrong DataNode.
 */
final class HdfsOutput implements Node.Output {
  private static final int PLACING_TRIES = 7;
  private static final long FIRST_PAUSE_NANOS = 50_000_000;

  private final Hdfs hdfs;
  private final Path path;
  private final ReplicaPlacement placement;
  private FSDataOutputStream out;
  private boolean placed;

  HdfsOutput(Hdfs hdfs, Path path, ReplicaPlacement placement) throws IOException {
    this.hdfs = hdfs;
    this.path = path;
    this.placement = placement;
    out = create(hdfs, path, placement, true);
  }

  @Override
  public void write(ByteBuffer bytes) throws IOException {
    try {
      int done = 0;
      if (!placed && bytes.limit() > 0 && placement instanceof ReplicaPlacement.Pinned pinned) {
        place(bytes.get(0), pinned.host());
        done = 1;
      }
      BulkOutput.write(out, bytes.slice(done, bytes.limit() - done));
    } catch (IOException e) {
      throw invalidateProbe(e);
    }
  }

  /** Syncs by closing the file, so nothing can be written afterwards. */
  @Override
  public void sync() throws IOException {
    close();
  }

  @Override
  public void close() throws IOException {
    try {
      out.close();
    } catch (IOException e) {
      throw invalidateProbe(e);
    }
  }

  /**
   * Writes the first byte, and recreates the file until that byte lands on {@code host}. The
   * NameNode passes over a DataNode that is busier than most, but seldom for long.
   */
  private void place(byte first, Host host) throws IOException {
    for (int tries = 1; ; tries++) {
      out.write(first);
      out.hflush();
      DatanodeInfo[] pipeline = ((DFSOutputStream) out.getWrappedStream()).getPipeline();
      placed =
          pipeline != null
              && pipeline.length == 1
              && pipeline[0].getDatanodeUuid().equals(host.uuid());
      if (placed) {
        return;
      }
      out.close();
      hdfs.fs().delete(path, false);
      hdfs.dataNodes().forget(host);
      if (tries == PLACING_TRIES || !hdfs.dataNodes().answers(host)) {
        throw new IOException(
            "HDFS put the block on another DataNode; this one is down, full or overloaded");
      }
      LockSupport.parkNanos(FIRST_PAUSE_NANOS << tries);
      out = create(hdfs, path, placement, tries % 2 == 0);
    }
  }

  private IOException invalidateProbe(IOException failure) {
    if (placement instanceof ReplicaPlacement.Pinned pinned) {
      hdfs.dataNodes().forget(pinned.host());
    }
    return failure;
  }

  /**
   * Creates the file, naming a pinned DataNode by host name or by IP address. HDFS pins a block
   * only in the first case, but the NameNode may be unable to resolve the name.
   */
  private static FSDataOutputStream create(
      Hdfs hdfs, Path path, ReplicaPlacement placement, boolean byName) throws IOException {
    var file = hdfs.fs().createFile(path).overwrite(false).replicate().syncBlock();
    if (placement instanceof ReplicaPlacement.Pinned pinned) {

      file.replication((short) 1)
          .blockSize(pinned.hdfsBlockBytes())
          .favoredNodes(
              new InetSocketAddress[] {
                InetSocketAddress.createUnresolved(
                    byName ? pinned.host().name() : pinned.host().ip(), pinned.host().port())
              });
    } else {
      int copies = ((ReplicaPlacement.Replicated) placement).copies();
      file.replication((short) copies).favoredNodes(hdfs.dataNodes().answering(copies));
    }
    try {
      return file.build();
    } catch (org.apache.hadoop.fs.FileAlreadyExistsException e) {
      throw new FileAlreadyExistsException(path.toString());
    }
  }
}
