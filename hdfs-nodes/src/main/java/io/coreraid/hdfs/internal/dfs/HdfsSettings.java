package io.coreraid.hdfs.internal.dfs;

import io.coreraid.error.StoreException;
import java.io.File;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.security.UserGroupInformation;

/** Hadoop's configuration, as a store needs it. */
public final class HdfsSettings {
  /**
   * Our replacements for those of Hadoop's defaults that suit only replicated files. A site's own
   * settings take precedence.
   */
  private static final Map<String, String> OURS =
      Map.of(
          // Decoding is quicker than waiting for a replica to come back.
          "dfs.client.max.block.acquire.failures",
          "0",
          "dfs.client.socket-timeout",
          "15000",
          "dfs.datanode.socket.write.timeout",
          "60000",
          // All of a group's blocks are open at once.
          "dfs.client.write.max-packets-in-flight",
          "16",
          // Closing a file polls, and at first sleeps 400 ms.
          "dfs.client.block.write.locateFollowingBlock.initial.delay.ms",
          "4",
          "dfs.client.block.write.locateFollowingBlock.retries",
          "13",
          // A journal write must be able to skip as many dead DataNodes as the data survives.
          "dfs.client.block.write.retries",
          "10",
          "dfs.client.block.write.replace-datanode-on-failure.best-effort",
          "true");

  private HdfsSettings() {}

  /** Reads {@code HADOOP_CONF_DIR}. */
  static Configuration fromEnvironment() throws IOException {
    Configuration conf = new Configuration();
    String directory = Objects.toString(System.getenv("HADOOP_CONF_DIR"), "");
    if (!directory.isEmpty() && !new File(directory).isDirectory()) {
      throw new StoreException.Invalid("HADOOP_CONF_DIR names no directory: " + directory);
    }
    try {
      for (String name :
          directory.isEmpty()
              ? List.<String>of()
              : List.of("core-site.xml", "hdfs-site.xml", "raid-site.xml")) {
        if (new File(directory, name).exists()) {
          conf.addResource(new File(directory, name).toURI().toURL());
        }
      }

      if (!UserGroupInformation.isInitialized()) {
        UserGroupInformation.setConfiguration(conf);
      }
      // Hadoop parses the files when they are first used.
      conf.size();
    } catch (RuntimeException e) {
      throw new StoreException.Invalid(
          "cannot read the configuration in " + directory + ": " + e.getMessage());
    }
    return conf;
  }

  /** The values that the site's Hadoop configuration gives these keys. Unset keys are left out. */
  public static Map<String, String> lookUp(String... keys) throws IOException {
    Configuration conf = fromEnvironment();
    return Stream.of(keys)
        .filter(key -> conf.get(key) != null)
        .collect(Collectors.toMap(key -> key, conf::getTrimmed));
  }

  static Configuration tuned(Configuration given) {
    Configuration conf = new Configuration(given);
    OURS.forEach(
        (key, value) -> {
          String[] sources = conf.getPropertySources(key);
          if (sources == null
              || Stream.of(sources).allMatch(source -> source.endsWith("-default.xml"))) {
            conf.set(key, value);
          }
        });
    return conf;
  }
}
