package io.coreraid.hdfs.internal.remote;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import java.io.BufferedOutputStream;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.Socket;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** Messages of bounded size between a caller and a plugin. Not thread-safe. */
public final class Channel implements Closeable {
  /** Content travels in messages of this size. */
  static final int PIECE_BYTES = 256 << 10;

  private static final int MAX_MESSAGE_BYTES = 4 << 20;

  private static final ScheduledThreadPoolExecutor WATCHDOG =
      new ScheduledThreadPoolExecutor(
          1,
          task -> {
            Thread thread = new Thread(task, "coreraid-watchdog");
            thread.setDaemon(true);
            return thread;
          });

  static {
    WATCHDOG.setRemoveOnCancelPolicy(true);
  }

  private interface Write {
    void run() throws IOException;
  }

  private final Socket socket;
  private final Socket plain;
  private final DataInputStream in;
  private final DataOutputStream out;

  /** {@code socket} is layered over {@code plain}. Its read timeout applies to writes too. */
  public Channel(Socket socket, Socket plain) throws IOException {
    this.socket = socket;
    this.plain = plain;
    in = new DataInputStream(socket.getInputStream());
    out = new DataOutputStream(new BufferedOutputStream(socket.getOutputStream()));
  }

  public void send(WireWriter message) throws IOException {
    send(false, message.toBytes(), message.size());
  }

  void send(byte[] bytes, int length) throws IOException {
    send(false, bytes, length);
  }

  /** Makes the other end's next {@link #receive} throw. */
  public void fail(String cause) throws IOException {
    byte[] text = cause.getBytes(UTF_8);
    send(true, text, text.length);
  }

  public WireReader receive() throws IOException {
    return new WireReader(receiveBytes());
  }

  byte[] receiveBytes() throws IOException {
    boolean failed = in.readBoolean();
    int length = in.readInt();
    if (length < 0 || length > MAX_MESSAGE_BYTES) {
      throw new IOException("a message is too long");
    }
    byte[] bytes = new byte[length];
    in.readFully(bytes);
    if (failed) {
      throw new IOException(new String(bytes, UTF_8));
    }
    return bytes;
  }

  private void send(boolean failed, byte[] bytes, int length) throws IOException {
    inTime(
        () -> {
          out.writeBoolean(failed);
          out.writeInt(length);
          out.write(bytes, 0, length);
          out.flush();
        });
  }

  /**
   * Runs a write, and closes the socket if it exceeds the timeout. A write to a frozen peer would
   * otherwise block for ever.
   */
  private void inTime(Write write) throws IOException {
    Future<?> alarm =
        WATCHDOG.schedule(
            () -> {
              plain.close();
              return true;
            },
            socket.getSoTimeout(),
            TimeUnit.MILLISECONDS);
    try {
      write.run();
    } finally {
      alarm.cancel(false);
    }
  }

  @Override
  public void close() throws IOException {
    if (!plain.isClosed()) {
      inTime(socket::close);
    }
  }
}
