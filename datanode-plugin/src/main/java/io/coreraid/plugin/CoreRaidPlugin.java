package io.coreraid.plugin;

import org.apache.hadoop.util.ServicePlugin;
import org.jspecify.annotations.Nullable;

/**
 * The plugin's entry point; name this class in {@code dfs.datanode.plugins}. It takes {@code
 * coreraid.plugin.store}, the store's HDFS URI, and {@code coreraid.plugin.key.file}, a copy of the
 * store's {@code tls/plugin.pem}. If either setting is wrong, the DataNode runs on without the
 * plugin.
 */
public final class CoreRaidPlugin implements ServicePlugin {
  private @Nullable PluginServer server;

  @Override
  public synchronized void start(Object service) {
    server = new PluginServer(new HostDataNode(service));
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
