package io.coreraid.hdfs.internal.dfs;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.Executor;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.HdfsConstants;
import org.apache.hadoop.security.AccessControlException;
import org.jspecify.annotations.Nullable;

/**
 * The DataNodes of a cluster: which there are, which answer, and where their plugins listen.
 * Thread-safe.
 */
public final class DataNodes {
  private static final long REPORT_NANOS = 2_000_000_000;
  private static final long SILENT_MILLIS = 30_000;

  private final Hdfs hdfs;
  private final Path plugins;
  private final Probes probes = new Probes();
  private List<DatanodeInfo> report = List.of();
  private Map<String, Integer> ports = Map.of();
  private long reportExpiry = System.nanoTime();

  DataNodes(Hdfs hdfs, Path plugins) {
    this.hdfs = hdfs;
    this.plugins = plugins;
  }

  /**
   * Every DataNode that the NameNode knows, sorted by host name and port, each probed for whether
   * it answers. Only HDFS's superuser may ask.
   */
  public List<Host> hosts(Executor executor) throws IOException {
    List<DatanodeInfo> nodes = report();
    long newest = nodes.stream().mapToLong(DatanodeInfo::getLastUpdate).max().orElse(0);
    List<Host> hosts = new ArrayList<>();
    try (Pipeline<Host> pipeline = new Pipeline<>(executor, Pipeline.DISK_WINDOW, hosts::add)) {
      for (DatanodeInfo node : nodes) {
        probes.setSilent(
            node.getIpAddr(), node.getXferPort(), newest - node.getLastUpdate() > SILENT_MILLIS);
        pipeline.submit(
            () ->
                describe(
                    node,
                    !answers(node)
                        ? "the DataNode does not answer"
                        : node.isInService()
                            ? null
                            : "the DataNode is "
                                + node.getAdminState().toString().toLowerCase(Locale.ROOT)));
      }
      pipeline.finish();
    }
    hosts.sort(Comparator.comparing(Host::name).thenComparing(Host::port));
    return hosts;
  }

  /**
   * Publishes the port of a DataNode's plugin as an empty file named {@code uuid@port}, and deletes
   * that DataNode's earlier announcements.
   */
  public void announce(String uuid, int port) throws IOException {

    List<String> names = hdfs.names(plugins);
    if (!names.contains(uuid + "@" + port)) {
      hdfs.fs().createFile(new Path(plugins, uuid + "@" + port)).build().close();
    }
    for (String name : names) {
      if (name.startsWith(uuid + "@") && !name.equals(uuid + "@" + port)) {
        hdfs.fs().delete(new Path(plugins, name), false);
      }
    }
  }

  /** The ports that plugins have announced, by their DataNodes' ids. */
  public synchronized Map<String, Integer> pluginPorts() throws IOException {
    report();
    return ports;
  }

  Probes probes() {
    return probes;
  }

  boolean answers(DatanodeInfo node) {
    return probes.answers(node.getIpAddr(), node.getXferPort());
  }

  /** The NameNode's last list of DataNodes, with no new request; empty before the first. */
  synchronized List<DatanodeInfo> lastReport() {
    return report;
  }

  private synchronized List<DatanodeInfo> report() throws IOException {
    if (System.nanoTime() - reportExpiry >= 0) {
      try {
        report = List.of(hdfs.fs().getDataNodeStats(HdfsConstants.DatanodeReportType.ALL));
      } catch (AccessControlException e) {
        throw new StoreException.Refused(
            "HDFS lists its DataNodes only for its superuser; run as that user, or as a member of"
                + " its supergroup");
      }
      Map<String, Integer> announced = new HashMap<>();
      hdfs.names(plugins).stream()
          .filter(name -> name.matches("[^@]+@\\d{1,5}"))
          .map(name -> name.split("@"))
          .forEach(parts -> announced.put(parts[0], Integer.valueOf(parts[1])));
      ports = announced;
      reportExpiry = System.nanoTime() + REPORT_NANOS;
    }
    return report;
  }

  private static Host describe(DatanodeInfo node, @Nullable String problem) {
    return new Host(
        node.getDatanodeUuid(),
        node.getIpAddr(),
        node.getHostName(),
        node.getXferPort(),
        node.getNetworkLocation(),
        node.getRemaining(),
        node.getCapacity(),
        problem);
  }
}
