package io.coreraid.hdfs.internal.dfs;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.Node;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.EnumSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.client.HdfsDataOutputStream;
import org.jspecify.annotations.Nullable;

/**
 * Adds to the end of a replicated file through a stream that stays open while it is busy. A sync
 * reaches the disks of all the replicas, and tells the NameNode the length. The file is closed when
 * it is idle or its pipeline has shrunk, since HDFS neither copies nor moves a block that is open.
 * Thread-safe.
 */
final class HdfsAppender implements Node.Appender {
  private static final int BUFFER_BYTES = 64 << 10;
  private static final long IDLE_SECONDS = 10;
  private static final long RECOVERY_NANOS = 20_000_000_000L;
  private static final long POLL_NANOS = 100_000_000;

  private final Hdfs hdfs;
  private final Path path;
  private final int copies;
  private @Nullable HdfsDataOutputStream out;
  private int replicas;
  private boolean used;
  private boolean unsynced;

  HdfsAppender(Hdfs hdfs, Path path, int copies) {
    this.hdfs = hdfs;
    this.path = path;
    this.copies = copies;
  }

  /**
   * Closes a file that a writer has left open, and shuts that writer out. Its length then counts
   * every byte that the replicas have.
   */
  static void seal(Hdfs hdfs, Path path) throws IOException {
    if (!hdfs.fs().isFileClosed(path) && !hdfs.fs().recoverLease(path)) {
      awaitClosed(hdfs, path);
    }
  }

  @Override
  public synchronized void write(long position, ByteBuffer bytes) throws IOException {
    HdfsDataOutputStream stream = out != null ? out : open();
    if (stream.getPos() != position) {
      throw new IOException(path + " has " + stream.getPos() + " bytes, and not " + position);
    }
    used = true;
    unsynced = true;
    BulkOutput.write(stream, bytes);
  }

  @Override
  public synchronized void truncate(long size) throws IOException {
    close();
    seal(hdfs, path);
    if (!hdfs.fs().truncate(path, size)) {
      awaitClosed(hdfs, path);
    }
  }

  @Override
  public synchronized void sync() throws IOException {
    if (out != null) {
      out.hsync(EnumSet.of(HdfsDataOutputStream.SyncFlag.UPDATE_LENGTH));
      unsynced = false;
      if (out.getCurrentBlockReplication() < replicas) {
        close();
      }
    }
  }

  @Override
  public synchronized void close() throws IOException {
    HdfsDataOutputStream stream = out;
    out = null;
    if (stream != null) {
      // This client would otherwise renew the lease of the broken stream for good.
      Failures.closingOnFailure(
          () -> hdfs.fs().recoverLease(path),
          () -> {
            stream.close();
            return true;
          });
    }
  }

  /** Goes on in the last block only if all its replicas are there. */
  private HdfsDataOutputStream open() throws IOException {
    LocatedFile file =
        LocatedFile.ask(hdfs.fs().getClient(), path.toUri().getPath(), false)
            .orElseThrow(() -> hdfs.absent(path));
    if (file.open()) {
      seal(hdfs, path);
    }
    InetSocketAddress[] favoured = hdfs.dataNodes().answering(copies);
    replicas = favoured.length;
    EnumSet<CreateFlag> flags = EnumSet.of(CreateFlag.APPEND, CreateFlag.SYNC_BLOCK);
    if (!file.blocks().isEmpty()) {
      ReplicaSet last = file.replicas(hdfs, file.blocks().lastEntry().getValue());
      if (file.open() || last.inService() < Math.max(replicas, last.listed().size())) {
        flags.add(CreateFlag.NEW_BLOCK);
      }
    }
    HdfsDataOutputStream stream =
        (HdfsDataOutputStream) hdfs.fs().append(path, flags, BUFFER_BYTES, null, favoured);
    out = stream;
    closeWhenIdle(stream);
    return stream;
  }

  private void closeWhenIdle(HdfsDataOutputStream stream) {
    CompletableFuture.delayedExecutor(IDLE_SECONDS, TimeUnit.SECONDS)
        .execute(() -> closeIfIdle(stream));
  }

  @SuppressWarnings("ReferenceEquality") // A later stream has a timer of its own.
  private synchronized void closeIfIdle(HdfsDataOutputStream stream) {
    if (out == stream && (used || unsynced)) {
      used = false;
      closeWhenIdle(stream);
    } else if (out == stream) {
      try {
        close();
      } catch (IOException e) {
        // Every byte was synced, and the next write seals the file.
      }
    }
  }

  private static void awaitClosed(Hdfs hdfs, Path path) throws IOException {
    long deadline = System.nanoTime() + RECOVERY_NANOS;
    while (!hdfs.fs().isFileClosed(path)) {
      if (System.nanoTime() - deadline > 0) {
        throw new IOException("HDFS has not yet recovered " + path + " from its last writer");
      }
      LockSupport.parkNanos(POLL_NANOS);
    }
  }
}
