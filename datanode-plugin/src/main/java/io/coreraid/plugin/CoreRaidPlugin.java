package io.coreraid.plugin;

import org.apache.hadoop.util.ServicePlugin;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * The plugin's entry point; name this class in {@code dfs.datanode.plugins}. It takes {@code
 * coreraid.plugin.store}, the store's HDFS URI, and {@code coreraid.plugin.key.file}, a copy of the
 * store's {@code tls/plugin.pem}. If either setting is wrong, the DataNode runs on without the
 * plugin. It does so on an older Java too, since this class is compiled for Java 8.
 */
public final class CoreRaidPlugin implements ServicePlugin {
  private @Nullable PluginServer server;

  @Override
  public synchronized void start(Object service) {
    try {
      server = new PluginServer(new HostDataNode(service));
    } catch (UnsupportedClassVersionError e) {
      LoggerFactory.getLogger(CoreRaidPlugin.class)
          .warn("The coreraid plugin is not running, since it needs Java 17 or newer");
    }
  }

  @Override
  public synchronized void stop() {
    if (server != null) {
      server.close();
    }
  }

  @Override
  public void close() {
    stop();
  }
}
