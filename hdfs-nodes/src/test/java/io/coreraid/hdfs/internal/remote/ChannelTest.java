package io.coreraid.hdfs.internal.remote;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

class ChannelTest {
  @Test
  @Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
  void aSendToAPeerThatNeverReadsFails() throws IOException {
    try (ServerSocket frozen = new ServerSocket(0, 1, InetAddress.getLoopbackAddress());
        Socket socket = new Socket(frozen.getInetAddress(), frozen.getLocalPort());
        Channel channel = new Channel(socket, socket)) {
      socket.setSoTimeout(200);
      assertThatThrownBy(
              () -> {
                while (true) {
                  channel.send(new byte[Channel.PIECE_BYTES], Channel.PIECE_BYTES);
                }
              })
          .isInstanceOf(SocketException.class);
    }
  }
}
