package io.coreraid.service.internal.nbd;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;

/** A client's socket. One thread reads it, and any may send. All numbers are big-endian. */
final class Wire {
  /** The most that one request reads or writes, which the protocol lets every client assume. */
  static final int MAX_PAYLOAD_BYTES = 32 << 20;

  /** The id that this server gives the context {@code base:allocation}. */
  static final int ALLOCATION_CONTEXT = 1;

  private final SocketChannel channel;
  private final ByteBuffer ahead = ByteBuffer.allocateDirect(128 << 10).limit(0);

  Wire(SocketChannel channel) {
    this.channel = channel;
  }

  ByteBuffer read(int bytes) throws IOException {
    ByteBuffer buffer = ByteBuffer.allocate(bytes);
    read(buffer);
    return buffer;
  }

  /** Fills a buffer from 0 to its limit, and moves neither. */
  void read(ByteBuffer into) throws IOException {
    for (ByteBuffer rest = into.slice(); rest.hasRemaining(); ) {
      if (ahead.hasRemaining()) {
        int count = Math.min(ahead.remaining(), rest.remaining());
        rest.put(ahead.slice(ahead.position(), count));
        ahead.position(ahead.position() + count);
      } else if (rest.remaining() >= ahead.capacity()) {
        receive(rest);
      } else {
        receive(ahead.clear());
        ahead.flip();
      }
    }
  }

  void skip(long bytes) throws IOException {
    ByteBuffer scratch = ByteBuffer.allocate((int) Math.min(bytes, ahead.capacity()));
    for (long left = bytes; left > 0; left -= scratch.capacity()) {
      read(scratch.slice(0, (int) Math.min(left, scratch.capacity())));
    }
  }

  /** Sends what remains of the buffers, with nothing in between. */
  synchronized void send(ByteBuffer... message) throws IOException {
    long left = 0;
    for (ByteBuffer part : message) {
      left += part.remaining();
    }
    while (left > 0) {
      left -= channel.write(message);
    }
  }

  private void receive(ByteBuffer into) throws IOException {
    if (channel.read(into) < 0) {
      throw new EOFException();
    }
  }
}
