package io.coreraid.service.internal.nbd;

import io.coreraid.blocks.internal.io.Failures;
import java.io.Closeable;
import java.io.IOException;
import java.net.ProtocolException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;

/** Serves one export on a Unix socket. Closing it commits what its clients have written. */
public final class NbdServer implements Closeable {
  private static final int MAX_CONNECTIONS = 16;

  private final PrivateSocket socket;
  private final Consumer<String> warnings;
  private final Map<SocketChannel, CompletableFuture<Void>> connections = new ConcurrentHashMap<>();
  private CompletableFuture<Void> accepting = CompletableFuture.completedFuture(null);

  /** Takes the socket. Clients wait until {@link #serve} is called. */
  public NbdServer(Path path, Consumer<String> warnings) throws IOException {
    this.warnings = warnings;
    socket = PrivateSocket.listen(path);
  }

  /** Returns at once. The export must stay open until this server has been closed. */
  public void serve(NbdExport export) {
    accepting = inThread(() -> accept(export));
  }

  @Override
  public void close() throws IOException {
    socket.close();
    accepting.join();
    for (Map.Entry<SocketChannel, CompletableFuture<Void>> connection : connections.entrySet()) {
      connection.getKey().close();
      connection.getValue().join();
    }
  }

  private void accept(NbdExport export) {
    while (socket.channel().isOpen()) {
      try {
        SocketChannel client = socket.channel().accept();
        connections.values().removeIf(CompletableFuture::isDone);
        if (connections.size() < MAX_CONNECTIONS) {
          connections.put(client, inThread(() -> converse(client, export)));
        } else {
          client.close();
          warnings.accept("refused a client, as " + MAX_CONNECTIONS + " are connected");
        }
      } catch (ClosedChannelException e) {
        return;
      } catch (IOException e) {
        warnings.accept("could not accept a client: " + Failures.describe(e));
        LockSupport.parkNanos(1_000_000_000);
      }
    }
  }

  private void converse(SocketChannel client, NbdExport export) {
    Wire wire = new Wire(client);
    Handshake handshake = new Handshake(wire, export);
    Closeable detach = () -> detach(handshake, export);
    // The socket closes last, so a client that waits for that knows that its writes are stored.
    try (client;
        detach) {
      Handshake.Terms terms = handshake.run();
      new Transmission(wire, handshake.disk().orElseThrow(), terms, warnings).run();
    } catch (ProtocolException e) {
      warnings.accept("dropped a client: " + e.getMessage());
    } catch (IOException e) {
      // The client has gone.
    }
  }

  private void detach(Handshake handshake, NbdExport export) {
    try {
      if (handshake.disk().isPresent()) {
        export.detach(handshake.disk().get());
      }
    } catch (IOException e) {
      warnings.accept("a client left, and its last writes are not stored: " + Failures.describe(e));
    }
  }

  private static CompletableFuture<Void> inThread(Runnable work) {
    return CompletableFuture.runAsync(work, task -> new Thread(task, "coreraid-nbd").start());
  }
}
