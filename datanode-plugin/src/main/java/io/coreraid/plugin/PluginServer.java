package io.coreraid.plugin;

import io.coreraid.function.ObjectFunction;
import io.coreraid.hdfs.internal.dfs.Hdfs;
import io.coreraid.hdfs.internal.dfs.Host;
import io.coreraid.hdfs.internal.remote.CallHeader;
import io.coreraid.hdfs.internal.remote.Channel;
import io.coreraid.hdfs.internal.remote.NodeFunction;
import io.coreraid.hdfs.internal.remote.PluginTls;
import java.io.Closeable;
import java.io.IOException;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.ServiceLoader;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.apache.hadoop.conf.Configuration;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Serves calls on a bounded number of threads, and queues none: a caller that is turned away does
 * the work itself. The server keeps trying to start, since the store or its key may be created
 * after the DataNode has started.
 */
final class PluginServer implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger("io.coreraid.plugin.CoreRaidPlugin");
  private static final long RETRY_SECONDS = 2;
  private static final int ANNOUNCE_MILLIS = 300_000;

  /**
   * The plugin's threads. Threads that the HDFS client starts for the plugin inherit the group,
   * which sets them apart from the DataNode's own.
   */
  private static final ThreadGroup THREADS = new ThreadGroup("coreraid-plugin");

  private final HostDataNode dataNode;
  private final Configuration conf;
  private final ExecutorService workers;
  private final CountDownLatch closing = new CountDownLatch(1);
  private final Map<String, NodeFunction> functions = new HashMap<>();
  private final Map<String, ObjectFunction> siteFunctions = new HashMap<>();
  private final Set<Closeable> sockets = ConcurrentHashMap.newKeySet();

  PluginServer(HostDataNode dataNode) {
    this.dataNode = dataNode;
    conf = dataNode.configuration();
    ServiceLoader.load(NodeFunction.class, getClass().getClassLoader())
        .forEach(function -> functions.put(function.name(), function));
    ServiceLoader.load(ObjectFunction.class, getClass().getClassLoader())
        .forEach(function -> siteFunctions.put(function.name(), function));
    workers =
        new ThreadPoolExecutor(
            0,
            conf.getInt("coreraid.plugin.threads", 16),
            1,
            TimeUnit.MINUTES,
            new SynchronousQueue<>(),
            PluginServer::daemon);
    daemon(this::run).start();
  }

  private void run() {
    String reported = "";
    try {
      do {
        try {
          Optional<Host> host = dataNode.host();
          if (host.isPresent()) {
            serve(host.get());
          }
        } catch (IOException | IllegalArgumentException e) {
          if (closing.getCount() > 0 && !reported.equals(e.toString())) {
            reported = e.toString();
            LOG.warn("The coreraid plugin is not running, and will keep trying: {}", reported);
          }
        }
      } while (!closing.await(RETRY_SECONDS, TimeUnit.SECONDS));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private void serve(Host host) throws IOException {
    PluginTls tls = new PluginTls(Path.of(required("coreraid.plugin.key.file")));
    try (Hdfs hdfs = Hdfs.connect(required("coreraid.plugin.store"), conf);
        ServerSocket listener =
            new ServerSocket(
                conf.getInt("coreraid.plugin.port", 0), 0, dataNode.listeningAddress())) {
      sockets.add(listener);
      try {
        hdfs.dataNodes().announce(host.uuid(), listener.getLocalPort());
        LOG.info("The coreraid plugin serves {} on port {}", hdfs.uri(), listener.getLocalPort());
        listener.setSoTimeout(ANNOUNCE_MILLIS);
        PluginCall.Shared shared = new PluginCall.Shared(dataNode, host, hdfs, tls, siteFunctions);
        while (closing.getCount() > 0) {
          try {
            dispatch(listener.accept(), shared);
          } catch (SocketTimeoutException idle) {
            // The store may have been recreated, without this plugin's announcement.
            hdfs.dataNodes().announce(host.uuid(), listener.getLocalPort());
          }
        }
      } finally {
        sockets.remove(listener);
      }
    }
  }

  private void dispatch(Socket socket, PluginCall.Shared shared) throws IOException {
    try {
      workers.execute(() -> answer(socket, shared));
    } catch (RejectedExecutionException busy) {
      socket.close();
    }
  }

  /** Nothing that goes wrong in a call, even in a site's function, reaches the DataNode. */
  private void answer(Socket socket, PluginCall.Shared shared) {
    sockets.add(socket);
    try (socket;
        Channel caller = shared.tls().secure(socket, false)) {
      try {
        CallHeader header = CallHeader.read(caller.receive());
        NodeFunction function = functions.get(header.function());
        if (function == null || !header.peer().uuid().equals(shared.host().uuid())) {
          throw new IOException("the call is for another DataNode, or another release");
        }
        function.serve(caller, new PluginCall(shared, header));
      } catch (IOException
          | RuntimeException
          | LinkageError
          | StackOverflowError
          | OutOfMemoryError e) {
        LOG.warn("A coreraid call failed: {}", e.toString());
        caller.fail(e.toString());
      }
    } catch (IOException e) {
      LOG.debug("A coreraid connection broke off", e);
    } finally {
      sockets.remove(socket);
    }
  }

  private String required(String key) throws IOException {
    String value = conf.getTrimmed(key, "");
    if (value.isEmpty()) {
      throw new IOException(key + " is not set");
    }
    return value;
  }

  private static Thread daemon(Runnable task) {
    Thread thread = new Thread(THREADS, task, "coreraid-plugin");
    thread.setDaemon(true);
    return thread;
  }

  @Override
  public void close() {
    closing.countDown();
    workers.shutdown();
    for (Closeable socket : sockets) {
      try {
        socket.close();
      } catch (IOException e) {
        LOG.debug("A coreraid socket did not close", e);
      }
    }
  }
}
