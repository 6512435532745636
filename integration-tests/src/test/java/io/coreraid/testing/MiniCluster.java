package io.coreraid.testing;

import static org.assertj.core.api.Assertions.catchThrowable;

import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.hdfs.internal.dfs.Hdfs;
import io.coreraid.hdfs.internal.dfs.Host;
import io.coreraid.hdfs.internal.provider.HdfsInit;
import io.coreraid.hdfs.internal.remote.PluginTls;
import io.coreraid.plugin.CoreRaidPlugin;
import io.coreraid.service.internal.access.StoreCa;
import io.coreraid.store.internal.env.StoreDirectory;
import java.io.IOException;
import java.lang.reflect.Field;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.apache.hadoop.hdfs.protocol.ClientProtocol;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.hdfs.server.namenode.NameNodeAdapter;
import org.apache.hadoop.hdfs.util.RwLockMode;
import org.apache.hadoop.metrics2.AbstractMetric;
import org.apache.hadoop.metrics2.impl.MetricsCollectorImpl;
import org.apache.hadoop.metrics2.lib.MutableCounterLong;
import org.apache.hadoop.metrics2.lib.MutableMetric;

/** One MiniDFSCluster for all tests: 11 DataNodes in three racks, each with the plugin. */
public final class MiniCluster implements AutoCloseable {
  public static final int DATANODES = 11;

  private static MiniCluster shared;

  public final MiniDFSCluster dfs;
  public final Path home;

  /** The store that the plugins serve. */
  public final String uri;

  private final List<MiniDFSCluster.DataNodeProperties> stopped = new ArrayList<>();

  private final int size;

  /** A cluster for one test, which closes it. */
  public MiniCluster(
      int size, Map<String, String> settings, UnaryOperator<MiniDFSCluster.Builder> variant)
      throws IOException {
    this.size = size;
    home = new InMemoryTemp().createTempDirectory(null, null);
    new StoreCa(new StoreDirectory(home)).issueForPlugins();
    Configuration conf = new Configuration();
    conf.set("dfs.datanode.plugins", CoreRaidPlugin.class.getName());
    conf.set("coreraid.plugin.store", "hdfs:///coreraid");
    conf.set("coreraid.plugin.key.file", pluginKey().toString());

    conf.set("dfs.heartbeat.interval", "1");

    conf.set("dfs.namenode.fs-limits.min-block-size", "0");
    conf.set("dfs.namenode.invalidate.work.pct.per.iteration", "1");
    conf.set("dfs.namenode.audit.loggers", Audit.class.getName());
    conf.set("dfs.client.block.write.locateFollowingBlock.initial.delay.ms", "4");
    conf.set("dfs.client.block.write.locateFollowingBlock.retries", "13");
    conf.set("dfs.namenode.redundancy.interval.seconds", "1");
    conf.set("dfs.namenode.decommission.interval", "1");
    conf.set("dfs.datanode.handler.count", "1");
    settings.forEach(conf::set);
    String[] racks = IntStream.range(0, size).mapToObj(i -> "/rack" + i % 3).toArray(String[]::new);
    dfs =
        variant
            .apply(
                new MiniDFSCluster.Builder(conf, home.resolve("dfs").toFile())
                    .numDataNodes(size)
                    .racks(racks)
                    .storagesPerDatanode(1))
            .build();
    dfs.waitActive();
    if (dfs.getNumNameNodes() > 1) {
      dfs.transitionToActive(0);
    }
    dfs.getFileSystem(0).mkdirs(new org.apache.hadoop.fs.Path("/coreraid/plugins"));
    uri = "hdfs://127.0.0.1:" + dfs.getNameNodePort(0) + "/coreraid";
  }

  @Override
  public void close() throws IOException {
    dfs.shutdown();
    Trees.delete(home);
  }

  public static synchronized MiniCluster get() throws IOException {
    if (shared == null) {
      shared = new MiniCluster(DATANODES, Map.of(), plain -> plain);
      Runtime.getRuntime().addShutdownHook(new Thread(() -> catchThrowable(shared::close)));
    }
    return shared;
  }

  public Path pluginKey() {
    return PluginTls.keyFile(new StoreDirectory(home).path());
  }

  public Hdfs hdfs() throws IOException {
    return Hdfs.shared(uri);
  }

  /** Starts the DataNodes that were stopped, and makes a CORE(9,6,3) store in place of the last. */
  public Rig newStore(Path directory, int blockBytes, boolean plugins, Consumer<String> warnings)
      throws Exception {
    return newStore(directory, blockBytes, plugins, false, warnings);
  }

  public Rig newStore(
      Path directory, int blockBytes, boolean plugins, boolean encrypted, Consumer<String> warnings)
      throws Exception {
    restartAll();
    for (FileStatus old :
        dfs.getFileSystem().globStatus(new org.apache.hadoop.fs.Path(uri + "/epoch-*"))) {
      dfs.getFileSystem().delete(old.getPath(), true);
    }
    Rig rig = new Rig(directory, Rig.realWorld().observedBy(warnings, Meter.NONE));
    HdfsInit.init(
        rig.engine,
        uri,
        null,
        blockBytes,
        encrypted ? rig.engine.environment().vault().newKey() : null,
        false);
    usePlugins(rig, plugins);
    return rig;
  }

  /** A RaidNode calls the plugins if it has their key. */
  public void usePlugins(Rig rig, boolean plugins) throws IOException {
    Path key = PluginTls.keyFile(rig.engine.directory().path());
    Files.deleteIfExists(key);
    if (plugins) {
      Files.createDirectories(key.getParent());
      Files.copy(pluginKey(), key, StandardCopyOption.COPY_ATTRIBUTES);
    }
  }

  public DataNode dataNode(Rig rig, int node) throws IOException {
    String uuid = rig.query(snapshot -> snapshot.nodes().readable().get(node).identity());
    return dfs.getDataNodes().stream()
        .filter(each -> each.getDatanodeUuid().equals(uuid))
        .findAny()
        .orElseThrow();
  }

  /** The NameNode is not told. */
  public synchronized void stop(DataNode node) {
    stopped.add(dfs.stopDataNode(dfs.getDataNodes().indexOf(node)));
  }

  /** Stops members' DataNodes, and waits until the store has noticed. */
  public void stop(Rig rig, Collection<Integer> nodes) throws IOException {
    for (int node : nodes) {
      stop(dataNode(rig, node));
    }
    Served.eventually()
        .until(
            () ->
                Collections.disjoint(
                    rig.query(snapshot -> snapshot.nodes().online().keySet()), nodes));
  }

  public void restartAll() throws Exception {
    for (MiniDFSCluster.DataNodeProperties node : stopped) {
      dfs.restartDataNode(node, true);
    }
    if (!stopped.isEmpty()) {
      stopped.clear();
      Served.eventually()
          .until(() -> dfs.getDataNodes().stream().allMatch(DataNode::isDatanodeFullyStarted));
      dfs.triggerBlockReports();
    }
    Served.eventually()
        .ignoreExceptions()
        .until(
            () -> {
              List<Host> inService =
                  hdfs().dataNodes().hosts(Runnable::run).stream()
                      .filter(host -> host.problem() == null)
                      .toList();
              for (Host host : inService) {
                new Socket(host.ip(), hdfs().dataNodes().pluginPorts().get(host.uuid())).close();
              }
              return inService.stream().map(Host::uuid).distinct().count() == size;
            });
  }

  /** The sum of one of the DataNodes' own counters. */
  public long metric(String name) throws Exception {
    long sum = 0;
    for (DataNode node : dfs.getDataNodes()) {
      Field field = node.getMetrics().getClass().getDeclaredField(name);
      field.setAccessible(true);
      sum += ((MutableCounterLong) field.get(node.getMetrics())).value();
    }
    return sum;
  }

  /** How many calls clients have made to the NameNode, by its own counters. */
  public long nameNodeCalls() throws ReflectiveOperationException {
    Object metrics = NameNodeAdapter.getRpcServer(dfs.getNameNode()).getRpcDetailedMetrics();
    Field rates = metrics.getClass().getDeclaredField("rates");
    rates.setAccessible(true);
    MetricsCollectorImpl collector = new MetricsCollectorImpl();
    ((MutableMetric) rates.get(metrics)).snapshot(collector.addRecord("calls"), true);
    Set<String> counters =
        Stream.of(ClientProtocol.class.getMethods())
            .map(method -> (method.getName() + "NumOps").toLowerCase(Locale.ROOT))
            .collect(Collectors.toSet());
    long calls = 0;
    for (AbstractMetric metric : collector.getRecords().get(0).metrics()) {
      calls +=
          counters.contains(metric.name().toLowerCase(Locale.ROOT))
              ? metric.value().longValue()
              : 0;
    }
    return calls;
  }

  public long inodes() {
    return dfs.getNamesystem().getFilesTotal();
  }

  /** Runs work under the NameNode's lock. */
  public void inNameNode(Runnable work) {
    dfs.getNamesystem().writeLock(RwLockMode.GLOBAL);
    try {
      work.run();
    } finally {
      dfs.getNamesystem().writeUnlock(RwLockMode.GLOBAL, "test");
    }
  }
}
