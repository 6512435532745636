package io.coreraid.hadoop;

import io.coreraid.store.internal.views.AccessView;
import io.coreraid.update.internal.Content;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.apache.hadoop.fs.FSExceptionMessages;
import org.apache.hadoop.fs.FSInputStream;
import org.apache.hadoop.fs.FileSystem;

/**
 * A seekable stream. Unless the access view is scan or random, its read-ahead grows for as long as
 * the reads are sequential.
 */
final class FileInput extends FSInputStream {
  private static final int MIN_AHEAD_BYTES = 64 << 10;
  private static final int MAX_AHEAD_BYTES = 4 << 20;

  private final Content file;
  private final AccessView view;
  private final FileSystem.Statistics statistics;
  private byte[] buffer = {};
  private long bufferStart;
  private int buffered;
  private long position;
  private volatile boolean closed;

  FileInput(Content file, AccessView view, FileSystem.Statistics statistics) {
    this.view = view;
    this.file = file;
    this.statistics = statistics;
  }

  @Override
  public synchronized void seek(long target) throws IOException {
    requireOpen();
    if (target < 0 || target > file.size()) {
      throw new EOFException(
          target < 0
              ? FSExceptionMessages.NEGATIVE_SEEK
              : FSExceptionMessages.CANNOT_SEEK_PAST_EOF);
    }
    position = target;
  }

  @Override
  public synchronized long getPos() {
    return position;
  }

  @Override
  public boolean seekToNewSource(long target) {
    return false;
  }

  @Override
  public synchronized int available() throws IOException {
    requireOpen();
    return (int) Math.min(Integer.MAX_VALUE, file.size() - position);
  }

  @Override
  public synchronized long skip(long bytes) throws IOException {
    long count = Math.max(0, Math.min(bytes, file.size() - position));
    seek(position + count);
    return count;
  }

  @Override
  public int read() throws IOException {
    byte[] one = new byte[1];
    return read(one, 0, 1) < 0 ? -1 : one[0] & 0xFF;
  }

  @Override
  public synchronized int read(byte[] into, int offset, int length) throws IOException {
    requireOpen();
    validatePositionedReadArgs(position, into, offset, length);
    if (length == 0 || position == file.size()) {
      return length == 0 ? 0 : -1;
    }
    if (position < bufferStart || position >= bufferStart + buffered) {
      fill(length);
    }
    int count = (int) Math.min(length, bufferStart + buffered - position);
    System.arraycopy(buffer, (int) (position - bufferStart), into, offset, count);
    position += count;
    statistics.incrementBytesRead(count);
    return count;
  }

  /** Reads only the bytes asked for, bypassing the buffer. Several threads may call it at once. */
  @Override
  public int read(long from, byte[] into, int offset, int length) throws IOException {
    requireOpen();
    validatePositionedReadArgs(from, into, offset, length);
    if (length == 0 || from >= file.size()) {
      return length == 0 ? 0 : -1;
    }
    int count = (int) Math.min(length, file.size() - from);
    file.read(from, ByteBuffer.wrap(into).slice(offset, count));
    statistics.incrementBytesRead(count);
    return count;
  }

  @Override
  public void close() {
    closed = true;
  }

  private void fill(int wanted) throws IOException {
    int ahead =
        switch (view) {
          case RANDOM -> wanted;
          case SCAN -> MAX_AHEAD_BYTES;
          default ->
              Math.max(
                  Math.max(wanted, MIN_AHEAD_BYTES),
                  position == bufferStart + buffered ? 4 * buffered : 0);
        };
    int count = (int) Math.min(Math.min(ahead, MAX_AHEAD_BYTES), file.size() - position);
    buffer = buffer.length < count ? new byte[count] : buffer;
    buffered = 0;
    file.read(position, ByteBuffer.wrap(buffer, 0, count));
    bufferStart = position;
    buffered = count;
  }

  private void requireOpen() throws IOException {
    if (closed) {
      throw new IOException(FSExceptionMessages.STREAM_IS_CLOSED);
    }
  }
}
