package io.coreraid.service.internal.nbd;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.DataInputStream;
import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;

/** A client that sends whatever a test asks for, with simple replies. */
final class NbdClient implements AutoCloseable {
  static final int ACK = 1;

  private final SocketChannel channel;
  private final DataInputStream in;
  private long cookie;

  NbdClient(Path socket) throws IOException {
    channel = SocketChannel.open(UnixDomainSocketAddress.of(socket));
    in = new DataInputStream(Channels.newInputStream(channel));
    assertThat(new String(in.readNBytes(16), UTF_8)).isEqualTo("NBDMAGICIHAVEOPT");
    assertThat(in.readShort()).isEqualTo((short) 3);
    send(ByteBuffer.allocate(4).putInt(3));
  }

  static NbdClient connected(Path socket) throws IOException {
    NbdClient client = new NbdClient(socket);
    assertThat(client.go()).isEqualTo(ACK);
    return client;
  }

  int go() throws IOException {
    return option(7, 6, new byte[6]);
  }

  /** Returns the type of the last reply. */
  int option(int option, int declaredLength, byte[] data) throws IOException {
    send(
        ByteBuffer.allocate(16 + data.length)
            .put("IHAVEOPT".getBytes(UTF_8))
            .putInt(option)
            .putInt(declaredLength)
            .put(data));
    while (true) {
      assertThat(in.readLong()).isEqualTo(0x3e889045565a9L);
      assertThat(in.readInt()).isEqualTo(option);
      int type = in.readInt();
      in.skipNBytes(in.readInt());
      if (type == ACK || type < 0) {
        return type;
      }
    }
  }

  /** Returns the reply's error. */
  int request(int flags, int type, long offset, int length, byte[] payload) throws IOException {
    send(
        ByteBuffer.allocate(28 + payload.length)
            .putInt(0x25609513)
            .putShort((short) flags)
            .putShort((short) type)
            .putLong(++cookie)
            .putLong(offset)
            .putInt(length)
            .put(payload));
    assertThat(in.readInt()).isEqualTo(0x67446698);
    int error = in.readInt();
    assertThat(in.readLong()).isEqualTo(cookie);
    return error;
  }

  int request(int flags, int type, long offset, int length) throws IOException {
    return request(flags, type, offset, length, new byte[0]);
  }

  void write(long offset, byte[] bytes) throws IOException {
    assertThat(request(0, NbdRequest.WRITE, offset, bytes.length, bytes)).isZero();
  }

  byte[] read(long offset, int length) throws IOException {
    assertThat(request(0, NbdRequest.READ, offset, length)).isZero();
    return in.readNBytes(length);
  }

  int flush() throws IOException {
    return request(0, NbdRequest.FLUSH, 0, 0);
  }

  void send(ByteBuffer filled) throws IOException {
    for (filled.flip(); filled.hasRemaining(); ) {
      channel.write(filled);
    }
  }

  /** Waits for the server to end the connection, and fails if it sends anything first. */
  void awaitEnd() throws IOException {
    assertThat(in.read()).isEqualTo(-1);
  }

  /** Leaves, and waits until the server has stored everything. */
  @Override
  public void close() throws IOException {
    try (channel) {
      channel.shutdownOutput();
      awaitEnd();
    }
  }
}
