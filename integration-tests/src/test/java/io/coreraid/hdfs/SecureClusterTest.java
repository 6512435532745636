package io.coreraid.hdfs;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.testing.Caller;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Peers;
import io.coreraid.testing.Served;
import io.coreraid.testing.ServiceProcess;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.net.NetUtils;
import org.apache.hadoop.security.UserGroupInformation;
import org.apache.hadoop.yarn.conf.YarnConfiguration;
import org.apache.hadoop.yarn.server.MiniYARNCluster;
import org.apache.kerby.KOptions;
import org.apache.kerby.kerberos.kerb.client.KrbOption;
import org.apache.kerby.kerberos.kerb.server.KdcConfigKey;
import org.apache.kerby.kerberos.kerb.server.SimpleKdcServer;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Kerberos with SASL privacy, where the RaidNode's tickets last twenty seconds. */
@Tag("clusters")
class SecureClusterTest {
  private static final Duration LIFETIME = Duration.ofSeconds(20);
  private static final String REALM = "EXAMPLE.TEST";
  private static final String HDFS = "hdfs/localhost@" + REALM;
  private static final ByteArrayOutputStream LOG = new ByteArrayOutputStream();

  @TempDir static Path home;
  private static SimpleKdcServer kdc;
  private static MiniCluster cluster;
  private static Map<String, String> site;

  @TempDir Path directory;

  @BeforeAll
  static void startCluster() throws Exception {
    System.setProperty(
        "org.slf4j.simpleLogger.log.org.apache.hadoop.hdfs.server.datanode.DataNode", "info");
    System.setErr(new PrintStream(LOG, true, UTF_8));
    kdc = new SimpleKdcServer();
    kdc.setWorkDir(home.toFile());
    kdc.setKdcHost("127.0.0.1");
    kdc.setKdcRealm(REALM);
    kdc.setAllowUdp(false);
    kdc.setKdcTcpPort(NetUtils.getFreeSocketPort());
    kdc.getKdcConfig().setLong(KdcConfigKey.MINIMUM_TICKET_LIFETIME, 1L);
    kdc.init();
    kdc.start();
    kdc.createAndExportPrincipals(
        home.resolve("keytab").toFile(), HDFS, "HTTP/localhost@" + REALM, "alice@" + REALM);
    Files.writeString(
        home.resolve("short.conf"),
        Files.readString(home.resolve("krb5.conf"))
            .replace("[libdefaults]", "[libdefaults]\nticket_lifetime = " + LIFETIME.toSeconds()));

    site =
        new HashMap<>(
            Map.of(
                "hadoop.security.authentication", "kerberos",
                "hadoop.rpc.protection", "privacy",
                "dfs.data.transfer.protection", "privacy",
                "dfs.block.access.token.enable", "true",
                "ignore.secure.ports.for.testing", "true",
                "dfs.web.authentication.kerberos.principal", "HTTP/localhost@" + REALM));
    for (String daemon : List.of("dfs.namenode", "dfs.datanode")) {
      site.put(daemon + ".kerberos.principal", HDFS);
      site.put(daemon + ".keytab.file", home.resolve("keytab").toString());
    }
    for (String daemon : List.of("yarn.resourcemanager", "yarn.nodemanager")) {
      site.put(daemon + ".principal", HDFS);
      site.put(daemon + ".keytab", home.resolve("keytab").toString());
    }
    // A NodeManager's localizer reads its settings from the class path.
    Peers.configure(home, site);
    Thread.currentThread()
        .setContextClassLoader(
            new URLClassLoader(
                new URL[] {home.toUri().toURL()}, SecureClusterTest.class.getClassLoader()));
    UserGroupInformation.setConfiguration(configuration());
    cluster = new MiniCluster(5, site, plain -> plain);
    site.put("fs.defaultFS", cluster.uri.replace("/coreraid", ""));
  }

  @AfterAll
  static void stopCluster() throws Exception {
    cluster.close();
    kdc.stop();
  }

  private static Configuration configuration() {
    Configuration conf = new YarnConfiguration();
    site.forEach(conf::set);
    return conf;
  }

  private Launcher newStore(Map<String, String> login) throws Exception {
    Map<String, String> own = new HashMap<>(site);
    own.putAll(login);
    Peers.configure(directory, own);
    Launcher launcher =
        new Launcher(
            directory,
            Map.of(
                "HADOOP_CONF_DIR", directory.toString(),
                "KRB5CCNAME", directory.resolve("cache").toString(),
                "CORERAID_OPTS", "-Djava.security.krb5.conf=" + home.resolve("short.conf")));
    launcher.ok("init", "--hdfs", "hdfs:///" + directory.getFileName(), "--block-size", "64k");
    return launcher;
  }

  private Launcher newStoreWithKeytab() throws Exception {
    return newStore(
        Map.of(
            "coreraid.kerberos.principal",
            HDFS,
            "coreraid.keytab.file",
            home.resolve("keytab").toString()));
  }

  /** As kinit does. */
  private static void kinit(String principal, Duration lifetime, Path cache) throws Exception {
    KOptions options = new KOptions();
    options.add(KrbOption.CLIENT_PRINCIPAL, principal);
    options.add(KrbOption.USE_KEYTAB, true);
    options.add(KrbOption.KEYTAB_FILE, home.resolve("keytab").toFile());
    options.add(KrbOption.LIFE_TIME, (int) lifetime.toSeconds());
    kdc.getKrbClient().storeTicket(kdc.getKrbClient().requestTgt(options), cache.toFile());
  }

  private static int ready(Caller caller) throws Exception {
    return caller.get("/_coreraid/v1/ready").status();
  }

  private static void putAndGet(Caller caller, int seed) throws Exception {
    byte[] bytes = Noise.bytes(seed, seed % 2 == 0 ? 4096 : 300_000);
    caller.send("PUT /default/" + seed, bytes).ok();
    assertThat(caller.get("/default/" + seed).ok().bytes()).isEqualTo(bytes);
  }

  @Test
  void aKeytabLastsThroughThreeTicketsAndARestartAndAnIdleServiceIsSilent() throws Exception {
    Launcher launcher = newStoreWithKeytab();
    try (ServiceProcess service = ServiceProcess.start(launcher)) {
      Caller caller = service.caller();
      caller.send("PUT /default", new byte[0]);
      AtomicInteger seed = new AtomicInteger();
      LOG.reset();
      Served.eventually()
          .pollInterval(Duration.ofSeconds(1))
          .during(LIFETIME.multipliedBy(3))
          .atMost(LIFETIME.multipliedBy(4))
          .until(
              () -> {
                putAndGet(caller, seed.incrementAndGet());
                return ready(caller) == 200;
              });
      assertThat(LOG.toString(UTF_8))
          .contains("Receiving BP-")
          .doesNotContain("Exception", "ERROR");

      cluster.dfs.restartNameNode();
      Served.eventually().ignoreExceptions().untilAsserted(() -> putAndGet(caller, 1001));
      putAndGet(caller, 1002);
      assertThat(caller.get("/default/2").ok().bytes()).isEqualTo(Noise.bytes(2, 4096));
    }
    launcher.ok("scrub");
  }

  @Test
  void aTicketThatExpiresGivesAPromptErrorUntilThereIsANewOne() throws Exception {
    kinit(HDFS, LIFETIME, directory.resolve("cache"));
    Launcher launcher = newStore(Map.of());
    try (ServiceProcess service = ServiceProcess.start(launcher)) {
      Caller caller = service.caller();
      caller.send("PUT /default", new byte[0]);
      putAndGet(caller, 1);
      Served.eventually().until(() -> ready(caller) == 503);
      Caller.Answer refused = caller.send("PUT /default/late", new byte[9]);
      assertThat(refused.status()).isEqualTo(503);
      assertThat(refused.text()).contains("Kerberos ticket", "kinit");
      assertThat(caller.get("/default/1").status()).isEqualTo(503);
      assertThat(
              launcher
                  .run(
                      "recover", "--hdfs", "hdfs:///" + directory.getFileName(), "--store", "other")
                  .err())
          .contains("Kerberos ticket");

      cluster.dfs.restartNameNode();
      kinit(HDFS, Duration.ofHours(1), directory.resolve("cache"));
      Served.eventually().ignoreExceptions().untilAsserted(() -> putAndGet(caller, 3));
      assertThat(ready(caller)).isEqualTo(200);
    }
    launcher.ok("scrub");
  }

  @Test
  void aJobOnYarnReadsAndWritesAsAnotherUserWithTokensAlone() throws Exception {
    Configuration conf = configuration();
    conf.set("yarn.nodemanager.disk-health-checker.enable", "false");
    conf.set(YarnConfiguration.NM_AUX_SERVICES, NoShuffle.NAME);
    conf.set("yarn.nodemanager.aux-services.mapreduce_shuffle.class", NoShuffle.class.getName());
    conf.set("yarn.scheduler.capacity.maximum-am-resource-percent", "1");
    conf.set("yarn.scheduler.capacity.root.queues", "default");
    conf.set("yarn.scheduler.capacity.root.default.capacity", "100");
    try (ServiceProcess service = ServiceProcess.start(newStoreWithKeytab());
        MiniYARNCluster yarn = new MiniYARNCluster("jobs", 1, 1, 1)) {
      Caller caller = service.caller();
      caller.send("PUT /default", new byte[0]);
      byte[] bytes = Noise.bytes(1, 700_000);
      caller.send("PUT /default/in/a", bytes).ok();
      yarn.init(conf);
      yarn.start();
      org.apache.hadoop.fs.Path staging = new org.apache.hadoop.fs.Path("/staging");
      cluster.dfs.getFileSystem().mkdirs(staging);
      cluster.dfs.getFileSystem().setPermission(staging, new FsPermission("1777"));
      double served = caller.metric("node_read_bytes_total{by=\"clients\"}");

      submitAsAlice(yarn.getConfig(), service);
      assertThat(caller.metric("node_read_bytes_total{by=\"clients\"}"))
          .as("what the task did not read from HDFS itself")
          .isEqualTo(served);
      assertThat(caller.get("/default/out/a").ok().bytes()).isEqualTo(bytes);
      assertThat(caller.get("/_coreraid/v1/fs/stat?path=out/a").text())
          .contains("\"owner\":\"alice\"");
    }
  }

  /** The key file has a relative name, so that only the client finds it. */
  private void submitAsAlice(Configuration yarn, ServiceProcess service) throws Exception {
    Path client = Files.createDirectory(directory.resolve("alice"));
    Files.copy(
        Path.of(service.address().get("keyFile").getAsString()),
        client.resolve("key"),
        StandardCopyOption.COPY_ATTRIBUTES);
    kinit("alice@" + REALM, Duration.ofHours(1), client.resolve("cache"));
    String classPath = Peers.classPath("mapreduce", "hadoop-fs");
    String krb5 = "-Djava.security.krb5.conf=" + home.resolve("krb5.conf");
    Map<String, String> job = new HashMap<>(site);
    for (String key :
        List.of(YarnConfiguration.RM_ADDRESS, YarnConfiguration.RM_SCHEDULER_ADDRESS)) {
      job.put(key, yarn.get(key));
    }
    job.put("mapreduce.framework.name", "yarn");
    job.put("yarn.app.mapreduce.am.staging-dir", "/staging");
    job.put("mapreduce.application.classpath", client + "," + classPath.replace(':', ','));
    job.put("yarn.app.mapreduce.am.command-opts", krb5);
    job.put("mapreduce.map.java.opts", krb5);
    job.put("mapreduce.map.maxattempts", "1");
    job.put("mapreduce.am.max-attempts", "1");
    job.put("yarn.app.mapreduce.am.env", "JAVA_HOME=" + System.getProperty("java.home"));
    job.put("mapreduce.map.env", "JAVA_HOME=" + System.getProperty("java.home"));
    job.put("fs.coreraid.endpoint", service.caller().url());
    job.put("fs.coreraid.key.file", "key");
    Peers.configure(client, job);
    Files.copy(client.resolve("core-site.xml"), client.resolve("mapred-site.xml"));
    Files.copy(client.resolve("core-site.xml"), client.resolve("yarn-site.xml"));
    ProcessBuilder program =
        Peers.java(
            client,
            classPath,
            krb5,
            "org.apache.hadoop.tools.DistCp",
            "coreraid://default/in",
            "coreraid://default/out");
    program.environment().put("KRB5CCNAME", client.resolve("cache").toString());
    assertThat(Peers.ok(program).err()).contains("Launched map tasks=");
  }
}
