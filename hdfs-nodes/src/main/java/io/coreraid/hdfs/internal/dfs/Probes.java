package io.coreraid.hdfs.internal.dfs;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;

/**
 * Tests whether DataNodes accept connections, and caches the results briefly. The NameNode takes
 * ten minutes to declare a DataNode dead. A probe goes to the IPC port, since a secure DataNode
 * logs an error for each connection to its data port that says nothing. Thread-safe.
 */
final class Probes {
  private static final int CONNECT_MILLIS = 2000;
  private static final long FRESH_NANOS = 1_000_000_000;

  /**
   * A slow probe's result is cached for this many times the probe's duration, which bounds the
   * share of time spent on probing.
   */
  private static final int CACHE_FACTOR = 5;

  private static final class Probe {
    boolean answers;
    long expiry = System.nanoTime();
  }

  private final Map<String, Probe> probes = new ConcurrentHashMap<>();
  private final Set<String> silent = ConcurrentHashMap.newKeySet();

  boolean answers(DatanodeInfo node) {
    Probe probe = probes.computeIfAbsent(node.getDatanodeUuid(), uuid -> new Probe());
    synchronized (probe) {
      long start = System.nanoTime();
      if (start - probe.expiry >= 0) {
        try (Socket socket = new Socket(java.net.Proxy.NO_PROXY)) {
          socket.connect(
              new InetSocketAddress(node.getIpAddr(), node.getIpcPort()), CONNECT_MILLIS);
          probe.answers = true;
        } catch (IOException e) {
          probe.answers = false;
        }
        long end = System.nanoTime();
        probe.expiry = end + Math.max(FRESH_NANOS, CACHE_FACTOR * (end - start));
      }
      return probe.answers && !silent.contains(node.getDatanodeUuid());
    }
  }

  /**
   * Records whether a DataNode has stopped sending heartbeats. A silent DataNode counts as not
   * answering, because a hung process still accepts connections.
   */
  void setSilent(String uuid, boolean isSilent) {
    if (isSilent) {
      silent.add(uuid);
    } else {
      silent.remove(uuid);
    }
  }

  void forget(String uuid) {
    probes.remove(uuid);
  }
}
