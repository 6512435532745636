package io.coreraid.hdfs.internal.dfs;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Racks;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.HdfsConstants;
import org.apache.hadoop.hdfs.server.protocol.DatanodeStorageReport;
import org.apache.hadoop.hdfs.server.protocol.StorageReport;
import org.apache.hadoop.security.AccessControlException;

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
  private List<DatanodeStorageReport> report = List.of();
  private Map<String, Integer> ports = Map.of();
  private long reportExpiry = System.nanoTime();

  DataNodes(Hdfs hdfs, Path plugins) {
    this.hdfs = hdfs;
    this.plugins = plugins;
  }

  /**
   * Each tier of every DataNode that the NameNode knows, sorted by host name and port, and probed
   * for whether it answers. Only HDFS's superuser may ask.
   */
  public List<Host> hosts(Executor executor) throws IOException {
    List<DatanodeStorageReport> nodes = report();
    long newest =
        nodes.stream().mapToLong(node -> node.getDatanodeInfo().getLastUpdate()).max().orElse(0);
    List<Host> hosts = new ArrayList<>();
    try (Pipeline<List<Host>> pipeline =
        new Pipeline<>(executor, Pipeline.DISK_WINDOW, hosts::addAll)) {
      for (DatanodeStorageReport node : nodes) {
        DatanodeInfo info = node.getDatanodeInfo();
        probes.setSilent(info.getDatanodeUuid(), newest - info.getLastUpdate() > SILENT_MILLIS);
        pipeline.submit(() -> describe(node));
      }
      pipeline.finish();
    }
    hosts.sort(
        Comparator.comparing(Host::name).thenComparing(Host::port).thenComparing(Host::tier));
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

  /** Makes the next look at a DataNode probe it again. */
  void forget(Host host) {
    probes.forget(host.uuid());
  }

  boolean answers(DatanodeInfo node) {
    return probes.answers(node);
  }

  /** Whether the DataNode may be there, by the last list. */
  boolean answers(Host host) {
    return lastReport().stream()
        .map(DatanodeStorageReport::getDatanodeInfo)
        .filter(node -> node.getDatanodeUuid().equals(host.uuid()))
        .allMatch(this::answers);
  }

  /** The free bytes of a host by the last list. */
  long freeBytes(Host host) {
    return lastReport().stream()
        .filter(node -> node.getDatanodeInfo().getDatanodeUuid().equals(host.uuid()))
        .mapToLong(node -> sum(node, host.tier(), StorageReport::getRemaining))
        .findAny()
        .orElse(host.freeBytes());
  }

  /**
   * The tier for files with so many replicas: the disks if there are enough, or else the one on
   * most DataNodes.
   */
  Tier tierFor(int copies) {
    ToLongFunction<Tier> count =
        tier -> lastReport().stream().filter(node -> tiersOf(node).contains(tier)).count();
    return count.applyAsLong(Tier.DISK) >= copies
        ? Tier.DISK
        : Collections.max(List.of(Tier.values()), Comparator.comparingLong(count));
  }

  /**
   * Up to so many DataNodes that answer now, spread over the racks. Left to itself, the NameNode
   * would also choose DataNodes that died in the last ten minutes.
   */
  InetSocketAddress[] answering(int copies) {
    Tier tier = tierFor(copies);
    List<DatanodeInfo> nodes =
        lastReport().stream()
            .filter(node -> tiersOf(node).contains(tier))
            .map(DatanodeStorageReport::getDatanodeInfo)
            .collect(Collectors.toCollection(ArrayList::new));
    Collections.shuffle(nodes);
    return Racks.interleave(nodes, DatanodeInfo::getNetworkLocation).stream()
        .filter(node -> node.isInService() && answers(node))
        .limit(copies)
        .map(node -> InetSocketAddress.createUnresolved(node.getIpAddr(), node.getXferPort()))
        .toArray(InetSocketAddress[]::new);
  }

  /** The NameNode's last list of DataNodes, with no new request; empty before the first. */
  private synchronized List<DatanodeStorageReport> lastReport() {
    return report;
  }

  private synchronized List<DatanodeStorageReport> report() throws IOException {
    if (System.nanoTime() - reportExpiry >= 0) {
      try {
        report =
            List.of(
                hdfs.fs()
                    .getClient()
                    .getDatanodeStorageReport(HdfsConstants.DatanodeReportType.ALL));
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

  private List<Host> describe(DatanodeStorageReport report) {
    DatanodeInfo node = report.getDatanodeInfo();
    String problem =
        node.isMaintenance()
            ? "the DataNode is in maintenance"
            : !answers(node)
                ? "the DataNode does not answer"
                : node.isInService()
                    ? null
                    : "the DataNode is " + node.getAdminState().toString().toLowerCase(Locale.ROOT);
    return tiersOf(report).stream()
        .map(
            tier ->
                new Host(
                    node.getDatanodeUuid(),
                    node.getIpAddr(),
                    node.getHostName(),
                    node.getXferPort(),
                    node.getNetworkLocation(),
                    tier,
                    sum(report, tier, StorageReport::getRemaining),
                    sum(report, tier, StorageReport::getCapacity),
                    problem,
                    node.isMaintenance()))
        .toList();
  }

  /** A DataNode that has reported no storage yet counts as one of disks. */
  private static Set<Tier> tiersOf(DatanodeStorageReport node) {
    Set<Tier> tiers = EnumSet.noneOf(Tier.class);
    for (StorageReport storage : node.getStorageReports()) {
      Tier.of(storage.getStorage().getStorageType()).ifPresent(tiers::add);
    }
    return node.getStorageReports().length == 0 ? Set.of(Tier.DISK) : tiers;
  }

  private static long sum(
      DatanodeStorageReport node, Tier tier, ToLongFunction<StorageReport> gauge) {
    return Stream.of(node.getStorageReports())
        .filter(
            storage -> !storage.isFailed() && storage.getStorage().getStorageType() == tier.type())
        .mapToLong(gauge)
        .sum();
  }
}
