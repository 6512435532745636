package io.coreraid.hadoop;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;
import org.apache.hadoop.fs.ByteBufferPositionedReadable;
import org.apache.hadoop.fs.ByteBufferReadable;
import org.apache.hadoop.fs.CanSetDropBehind;
import org.apache.hadoop.fs.CanSetReadahead;
import org.apache.hadoop.fs.CanUnbuffer;
import org.apache.hadoop.fs.ChecksumException;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSExceptionMessages;
import org.apache.hadoop.fs.FSInputStream;
import org.apache.hadoop.fs.StreamCapabilities;
import org.apache.hadoop.hdfs.BlockMissingException;
import org.apache.hadoop.hdfs.DFSInputStream;
import org.apache.hadoop.hdfs.client.HdfsDataInputStream;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads an HDFS file through a stream that fails at once on a lost or corrupt block. After the
 * first such failure it reads through the file's parity and, where parity cannot help, through a
 * second stream that retries as HDFS usually does.
 */
final class RaidInput extends FSInputStream
    implements ByteBufferReadable,
        ByteBufferPositionedReadable,
        CanSetDropBehind,
        CanSetReadahead,
        CanUnbuffer,
        StreamCapabilities {
  private static final Logger LOG = LoggerFactory.getLogger(ParityLookup.LOGGER);
  private static final int COPY_BYTES = 1 << 20;

  private final DFSInputStream failFast;
  private final String path;
  private final ParityLookup parityLookup;
  private final Pipeline.Task<FSDataInputStream> reopen;
  private volatile @Nullable IOException failure;
  private @Nullable DecodedFile decodedFile;
  private @Nullable FSDataInputStream retrying;
  private long position;

  // The last block whose decode failed, which is not tried again for each read.
  private long undecodableFrom;
  private long undecodableTo;
  private volatile boolean closed;

  RaidInput(
      DFSInputStream failFast,
      String path,
      ParityLookup parityLookup,
      Pipeline.Task<FSDataInputStream> reopen) {
    this.failFast = failFast;
    this.path = path;
    this.parityLookup = parityLookup;
    this.reopen = reopen;
  }

  @Override
  public int read() throws IOException {
    byte[] one = new byte[1];
    return read(one, 0, 1) < 0 ? -1 : one[0] & 0xFF;
  }

  @Override
  public int read(byte[] into, int offset, int length) throws IOException {
    validatePositionedReadArgs(0, into, offset, length);
    return length == 0 ? 0 : read(ByteBuffer.wrap(into, offset, length));
  }

  @Override
  public synchronized int read(ByteBuffer into) throws IOException {
    int count =
        attempt(
            into,
            position,
            () -> {
              if (failFast.getPos() != position) {
                failFast.seek(position);
              }
              return failFast.read(into);
            });
    position += Math.max(0, count);
    return count;
  }

  @Override
  public int read(long from, byte[] into, int offset, int length) throws IOException {
    validatePositionedReadArgs(from, into, offset, length);
    return length == 0 ? 0 : read(from, ByteBuffer.wrap(into, offset, length).slice());
  }

  @Override
  public int read(long from, ByteBuffer into) throws IOException {
    return attempt(into, from, () -> failFast.read(from, into));
  }

  @Override
  public void readFully(long from, ByteBuffer into) throws IOException {
    for (long at = from; into.hasRemaining(); ) {
      int count = read(at, into);
      if (count < 0) {
        throw new EOFException(FSExceptionMessages.EOF_IN_READ_FULLY);
      }
      at += count;
    }
  }

  private int attempt(ByteBuffer into, long from, Pipeline.Task<Integer> plainly)
      throws IOException {
    if (failure == null) {
      int start = into.position();
      int limit = into.limit();
      try {
        return plainly.run();
      } catch (BlockMissingException | ChecksumException e) {
        into.limit(limit).position(start);
        failure = e;
      }
    }
    return readAround(from, into);
  }

  private synchronized int readAround(long from, ByteBuffer into) throws IOException {
    if (closed) {
      throw new IOException(FSExceptionMessages.STREAM_IS_CLOSED);
    }
    if (!into.hasRemaining() || from < 0 || from >= failFast.getFileLength()) {
      return into.hasRemaining() ? -1 : 0;
    }
    if (from < undecodableFrom || from >= undecodableTo) {
      try {
        if (decodedFile == null) {
          decodedFile = new DecodedFile(parityLookup, path, failFast.getAllBlocks());
        }
        if (decodedFile.covers(from)) {
          return decodedFile.read(from, into);
        }
      } catch (IOException e) {
        LOG.warn("Cannot decode around the lost block of {}: {}", path, Failures.describe(e));
        requireNonNull(failure).addSuppressed(e);
        for (LocatedBlock block : failFast.getAllBlocks()) {
          if (block.getStartOffset() <= from) {
            undecodableFrom = block.getStartOffset();
            undecodableTo = undecodableFrom + block.getBlockSize();
          }
        }
      }
    }
    FSDataInputStream stream = retrying();
    if (stream.getPos() != from) {
      stream.seek(from);
    }
    int limit = into.limit();
    try {
      return stream.read(
          into.limit(
              (int)
                  Math.min(
                      limit,
                      into.position() + Math.min(COPY_BYTES, failFast.getFileLength() - from))));
    } finally {
      into.limit(limit);
    }
  }

  /**
   * The fallback stream, opened on first use. If the path now names another file, this throws the
   * original failure.
   */
  private FSDataInputStream retrying() throws IOException {
    if (retrying == null) {
      FSDataInputStream again = reopen.run();
      if (!(again instanceof HdfsDataInputStream hdfs)
          || !firstId(hdfs.getAllBlocks()).equals(firstId(failFast.getAllBlocks()))) {
        again.close();
        throw requireNonNull(failure);
      }
      retrying = again;
    }
    return retrying;
  }

  private static Optional<Long> firstId(List<LocatedBlock> blocks) {
    return blocks.stream().findFirst().map(block -> block.getBlock().getBlockId());
  }

  @Override
  public synchronized void seek(long target) throws IOException {
    // HDFS validates the target. A short forward seek reads data; if that fails, the next read
    // reports the failure.
    failFast.seek(target);
    position = target;
  }

  @Override
  public synchronized long skip(long bytes) throws IOException {
    long count = Math.max(0, Math.min(bytes, failFast.getFileLength() - position));
    seek(position + count);
    return count;
  }

  @Override
  public synchronized long getPos() {
    return position;
  }

  @Override
  public synchronized int available() throws IOException {
    return failure == null || closed
        ? failFast.available()
        : (int) Math.min(Integer.MAX_VALUE, failFast.getFileLength() - position);
  }

  @Override
  public synchronized boolean seekToNewSource(long target) throws IOException {
    boolean moved = failure == null && failFast.seekToNewSource(target);
    position = failure == null ? failFast.getPos() : position;
    return moved;
  }

  @Override
  public void setDropBehind(Boolean dropBehind) throws IOException {
    failFast.setDropBehind(dropBehind);
  }

  @Override
  public void setReadahead(Long bytes) throws IOException {
    failFast.setReadahead(bytes);
  }

  @Override
  public synchronized void unbuffer() {
    failFast.unbuffer();
    if (decodedFile != null) {
      decodedFile.close();
    }
    if (retrying != null) {
      retrying.unbuffer();
    }
  }

  @Override
  public boolean hasCapability(String capability) {
    return failFast.hasCapability(capability);
  }

  @Override
  public synchronized void close() throws IOException {
    closed = true;
    try (failFast;
        DecodedFile decoded = decodedFile) {
      if (retrying != null) {
        retrying.close();
      }
    }
  }
}
