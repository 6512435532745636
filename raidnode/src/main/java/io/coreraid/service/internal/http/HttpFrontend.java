package io.coreraid.service.internal.http;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Descriptors;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.config.Config;
import io.coreraid.service.internal.config.Setting;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.file.FileSystemOptions;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.net.KeyCertOptions;
import io.vertx.core.net.SocketAddress;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.lang.management.MemoryPoolMXBean;
import java.lang.management.MemoryUsage;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.KeyManagerFactory;
import org.jspecify.annotations.Nullable;

/**
 * The listening socket. Its event loop only moves bytes: each request gets a worker thread, or is
 * refused at once if too many are running.
 */
public final class HttpFrontend {
  /** Answers the requests. Only {@code handle} runs on a worker thread and may block. */
  public interface Handler {
    /**
     * Answers a request that needs no worker thread, and returns whether it did. Runs on the event
     * loop.
     */
    boolean answerAtOnce(Exchange exchange);

    /** Sends an error when too many requests are running. Runs on the event loop. */
    void refuse(Exchange exchange, HttpError error);

    void handle(Exchange exchange);
  }

  private static final int MAX_HEAD_BYTES = 16 << 10;
  private static final int DESCRIPTORS_PER_REQUEST = 32;

  /** With this much of the heap live, only a few requests run at once. */
  private static final double FULL_HEAP_SHARE = 0.85;

  private static final int REQUESTS_ON_FULL_HEAP = 4;

  private final Vertx vertx;
  private final HttpServer server;
  private final Handler handler;
  private final Duration idleTimeout;
  private final int maxRequests;
  private final int maxConnections;
  private final Semaphore slots;
  private final ExecutorService workers =
      Executors.newCachedThreadPool(task -> new Thread(task, "coreraid-request"));

  /** The open connections. Only the event loop uses this map. */
  private final Map<HttpConnection, IdleTimer> connections = new HashMap<>();

  /**
   * Closes a connection that goes for the idle timeout with no request running, even if part of a
   * request's head has arrived.
   */
  private final class IdleTimer {
    private final HttpConnection connection;
    private int running;
    private long timer = -1;

    IdleTimer(HttpConnection connection) {
      this.connection = connection;
    }

    void add(int requests) {
      running += requests;
      vertx.cancelTimer(timer);
      if (running == 0 && connections.containsKey(connection)) {
        timer = vertx.setTimer(idleTimeout.toMillis(), id -> Exchange.cut(connection));
      }
    }
  }

  public HttpFrontend(Config config, @Nullable KeyManagerFactory tls, Handler handler) {
    this.handler = handler;
    idleTimeout = config.get(Setting.IDLE_TIMEOUT);
    maxRequests = Descriptors.share(DESCRIPTORS_PER_REQUEST, config.get(Setting.MAX_REQUESTS));
    maxConnections = Descriptors.share(4, config.get(Setting.MAX_CONNECTIONS));
    slots = new Semaphore(maxRequests);
    vertx =
        Vertx.vertx(
            new VertxOptions()
                .setEventLoopPoolSize(1)
                .setFileSystemOptions(
                    new FileSystemOptions()
                        .setClassPathResolvingEnabled(false)
                        .setFileCachingEnabled(false)));
    HttpServerOptions options =
        new HttpServerOptions()
            .setHttp2ClearTextEnabled(false)
            .setMaxInitialLineLength(MAX_HEAD_BYTES)
            .setMaxHeaderSize(MAX_HEAD_BYTES)
            .setMaxChunkSize(SocketBuffers.MAX_BYTES);
    if (tls != null) {
      options.setSsl(true).setKeyCertOptions(KeyCertOptions.wrap(tls));
    }
    // Connection resets and failed handshakes are the client's problem, and are not logged.
    server =
        vertx
            .createHttpServer(options)
            .connectionHandler(this::connect)
            .requestHandler(this::accept)
            .exceptionHandler(e -> {});
  }

  /** Starts listening, and returns the port that was bound. */
  public int listen(InetSocketAddress address) throws IOException {
    try {
      return join(server.listen(SocketAddress.inetSocketAddress(address))).actualPort();
    } catch (CompletionException e) {
      throw new StoreException.Refused(
          "cannot listen on "
              + address.getHostString()
              + ":"
              + address.getPort()
              + ": "
              + requireNonNull(e.getCause()).getMessage()
              + "; choose another with --listen");
    }
  }

  public int runningRequests() {
    return maxRequests - slots.availablePermits();
  }

  /**
   * Stops listening, gives running requests up to {@code grace} to finish, and then waits for their
   * threads.
   */
  public void close(Duration grace) {
    join(server.shutdown(grace.toMillis(), TimeUnit.MILLISECONDS));
    slots.acquireUninterruptibly(maxRequests);
    workers.shutdown();
    join(vertx.close());
  }

  private void connect(HttpConnection connection) {
    connection.exceptionHandler(e -> {});
    if (connections.size() >= maxConnections) {
      connection.close();
      return;
    }
    if (!connection.isSsl()) {
      SocketBuffers.useFor(connection);
    }
    IdleTimer idleTimer = new IdleTimer(connection);
    connections.put(connection, idleTimer);
    connection.closeHandler(
        none -> {
          connections.remove(connection);
          idleTimer.add(0);
        });
    idleTimer.add(0);
  }

  private void accept(HttpServerRequest request) {
    IdleTimer idleTimer = connections.get(request.connection());
    if (idleTimer == null) {
      return;
    }
    Context context = vertx.getOrCreateContext();
    Exchange exchange = new Exchange(request, context, idleTimeout);
    if (!handler.answerAtOnce(exchange)) {
      Optional<String> refusal =
          start(exchange, () -> context.runOnContext(none -> idleTimer.add(-1)));
      if (refusal.isEmpty()) {
        idleTimer.add(1);
        return;
      }
      handler.refuse(
          exchange, new HttpError(503, "SlowDown", refusal.get() + "; try again shortly"));
    }
    exchange.finish();
    idleTimer.add(0);
  }

  /** Gives the request a thread, or says why it gets none. */
  private Optional<String> start(Exchange exchange, Runnable done) {
    if (runningRequests() >= REQUESTS_ON_FULL_HEAP && isHeapFull()) {
      return Optional.of("the service is short of memory");
    }
    if (!slots.tryAcquire()) {
      return Optional.of("too many requests are running");
    }
    try {
      workers.execute(() -> work(exchange, done));
      return Optional.empty();
    } catch (OutOfMemoryError e) {
      slots.release();
      return Optional.of("the service cannot start another thread");
    }
  }

  private static boolean isHeapFull() {
    Runtime runtime = Runtime.getRuntime();
    double full = FULL_HEAP_SHARE * runtime.maxMemory();
    return runtime.totalMemory() - runtime.freeMemory() > full
        && ManagementFactory.getMemoryPoolMXBeans().stream()
                .map(MemoryPoolMXBean::getCollectionUsage)
                .filter(Objects::nonNull)
                .mapToLong(MemoryUsage::getUsed)
                .sum()
            > full;
  }

  private void work(Exchange exchange, Runnable done) {
    try {
      handler.handle(exchange);
    } finally {
      try {
        exchange.finish();
        done.run();
      } finally {
        slots.release();
      }
    }
  }

  private static <T> T join(io.vertx.core.Future<T> future) {
    return future.toCompletionStage().toCompletableFuture().join();
  }
}
