package io.coreraid.hdfs.internal.remote;

import io.coreraid.blocks.internal.group.GroupWire;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;

/** What every call begins with. It names no path: a plugin finds the files under its own store. */
public record CallHeader(String function, Peer peer, String epoch, long store, int blockBytes) {
  private static final int PROTOCOL = 2;

  public static CallHeader read(WireReader in) throws IOException {
    if (in.number() != PROTOCOL) {
      throw new IOException("the plugin is of another release than its caller");
    }
    return new CallHeader(
        in.text(),
        Peer.read(in),
        in.text(),
        in.int64(),
        (int) in.number(GroupWire.MAX_BLOCK_BYTES));
  }

  /** Connects to the peer and sends this header. The caller closes the channel. */
  public Channel open(PluginTls tls) throws IOException {
    Socket socket = new Socket(java.net.Proxy.NO_PROXY);
    try {
      socket.connect(new InetSocketAddress(peer.ip(), peer.port()), 2000);
      Channel channel = tls.secure(socket, true);
      channel.send(
          peer.write(new WireWriter().number(PROTOCOL).text(function))
              .text(epoch)
              .int64(store)
              .number(blockBytes));
      return channel;
    } catch (IOException e) {
      socket.close();
      throw e;
    }
  }

  public CallHeader to(Peer other, String otherFunction) {
    return new CallHeader(otherFunction, other, epoch, store, blockBytes);
  }
}
