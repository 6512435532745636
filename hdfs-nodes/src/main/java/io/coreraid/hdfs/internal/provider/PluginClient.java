package io.coreraid.hdfs.internal.provider;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.hdfs.internal.dfs.Host;
import io.coreraid.hdfs.internal.remote.CallHeader;
import io.coreraid.hdfs.internal.remote.Channel;
import io.coreraid.hdfs.internal.remote.Peer;
import io.coreraid.hdfs.internal.remote.PluginTls;
import io.coreraid.hdfs.internal.remote.Plugins;
import io.coreraid.store.internal.catalog.Settings;
import java.io.IOException;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Calls the plugins of the members that are online. After a failed call, that plugin is skipped for
 * five seconds.
 */
final class PluginClient implements Plugins {
  private static final long PAUSE_NANOS = 5_000_000_000L;

  private final HdfsProvider provider;
  private final Settings settings;
  private final Map<Integer, Host> hosts;
  private final Map<Peer, Long> pausedUntil = new ConcurrentHashMap<>();
  private @Nullable PluginTls tls;

  PluginClient(HdfsProvider provider, Settings settings, Map<Integer, Host> hosts) {
    this.provider = provider;
    this.settings = settings;
    this.hosts = hosts;
  }

  @Override
  public Optional<Peer> peer(int node) {
    Host host = hosts.get(node);
    try {
      return Optional.ofNullable(
              host == null ? null : provider.hdfs().dataNodes().pluginPorts().get(host.uuid()))
          .map(port -> new Peer(node, requireNonNull(host).uuid(), host.ip(), port, host.tier()))
          .filter(
              peer ->
                  !pausedUntil.containsKey(peer) || System.nanoTime() - pausedUntil.get(peer) > 0);
    } catch (IOException noNameNode) {
      return Optional.empty();
    }
  }

  @Override
  public <T> Optional<T> call(int node, String function, Conversation<T> conversation) {
    Optional<Peer> peer = peer(node);
    if (peer.isEmpty()) {
      return Optional.empty();
    }
    CallHeader header =
        new CallHeader(
            function, peer.get(), provider.epoch(), settings.store(), settings.blockBytes());
    try (Channel plugin = header.open(tls())) {
      return Optional.of(conversation.with(plugin));
    } catch (IOException e) {
      if (pausedUntil.put(peer.get(), System.nanoTime() + PAUSE_NANOS) == null) {
        provider
            .environment()
            .warnings()
            .accept(
                "doing the work of node "
                    + node
                    + "'s plugin here, since it failed: "
                    + Failures.describe(e));
      }
      return Optional.empty();
    }
  }

  private synchronized PluginTls tls() throws IOException {
    if (tls == null) {
      tls = new PluginTls(PluginTls.keyFile(provider.directory().path()));
    }
    return tls;
  }
}
