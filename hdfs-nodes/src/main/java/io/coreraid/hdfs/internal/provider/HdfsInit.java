package io.coreraid.hdfs.internal.provider;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.KeyedNode;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.Hdfs;
import io.coreraid.hdfs.internal.dfs.Host;
import io.coreraid.hdfs.internal.dfs.Tier;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.catalog.Head;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.NodeEntry;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.encryption.Vault;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.env.StoreLocks;
import io.coreraid.store.internal.journal.Checkpoints;
import io.coreraid.store.internal.journal.Fanout;
import io.coreraid.store.internal.setup.Init;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Makes a new store on HDFS. */
public final class HdfsInit {
  public static final int DEFAULT_BLOCK_BYTES = 64 << 20;

  private HdfsInit() {}

  /** Each tier of every DataNode that is in service becomes a node. Bad input changes nothing. */
  public static Init.Result init(
      Engine engine, String uri, @Nullable Shape code, long blockBytes, boolean dryRun)
      throws IOException {
    return init(engine, uri, code, blockBytes, null, dryRun);
  }

  /** Like the other {@code init}, for a store that {@code key} encrypts, if it is given. */
  public static Init.Result init(
      Engine engine,
      String uri,
      @Nullable Shape code,
      long blockBytes,
      Vault.@Nullable Unlocked key,
      boolean dryRun)
      throws IOException {
    StoreDirectory directory = engine.directory();
    Init.requireNoStore(directory);
    Hdfs hdfs = Hdfs.shared(uri);
    hdfs.requireUnused();
    List<Host> hosts =
        hdfs.dataNodes().hosts(engine.environment().executor()).stream()
            .filter(host -> host.problem() == null)
            .toList();
    Map<Tier, Long> tiers =
        hosts.stream().collect(Collectors.groupingBy(Host::tier, Collectors.counting()));
    int widest = tiers.values().stream().mapToInt(Long::intValue).max().orElse(0);
    Shape shape = code != null ? code : Init.shapeFor(Math.max(2, widest));
    Limits.checkGeometry(shape, blockBytes);
    if (widest < shape.n()) {
      throw new StoreException.Invalid(
          shape
              + " needs "
              + shape.n()
              + " DataNodes, but "
              + widest
              + " are in service"
              + (tiers.size() > 1 ? " with one type of storage" : ""));
    }
    if (!dryRun) {
      DirectoryNode.createDurably(directory.path());
      StoreLocks.exclusively(
          directory,
          engine.environment(),
          () ->
              create(
                  engine,
                  hdfs,
                  new Settings(
                      engine.environment().random().get().nextLong(),
                      shape,
                      (int) blockBytes,
                      key == null ? 0 : key.key().id()),
                  hosts,
                  key));
      engine
          .query(Snapshot::nodes)
          .sharedDeviceWarning()
          .ifPresent(engine.environment().warnings());
    }
    return new Init.Result(
        directory.path().toString(),
        shape,
        (int) blockBytes,
        shape.spaceRatio(),
        hosts.stream().map(Host::address).toList());
  }

  private static boolean create(
      Engine engine, Hdfs hdfs, Settings settings, List<Host> hosts, Vault.@Nullable Unlocked key)
      throws IOException {
    Init.requireNoStore(engine.directory());
    HdfsProvider provider =
        new HdfsProvider(hdfs, hdfs.create(), engine.directory(), engine.environment());
    Failures.closingOnFailure(
        () -> hdfs.discard(provider.epoch()),
        () -> {
          Node node =
              KeyedNode.of(
                  provider.journal(HdfsProvider.journalCopies(settings.shape())),
                  key == null ? null : key.key());
          node.prepare();
          if (key != null) {
            key.wrapped().copyTo(node);
          }
          for (int id = 0; id < hosts.size(); id++) {
            provider.member(id, hosts.get(id), settings).prepare();
          }
          List<NodeEntry> members =
              IntStream.range(0, hosts.size())
                  .mapToObj(id -> HdfsProvider.entryFor(id, hosts.get(id)))
                  .toList();
          Fanout journal = new Fanout(Map.of(0, node), engine.environment().executor());
          new Checkpoints(settings.store(), journal)
              .rewrite(
                  new Head(1, engine.environment().random().get().nextLong(), false, List.of()),
                  Entry.Source.of(Catalog.initial(settings, members)),
                  Set.of(0));
          IOException failure = journal.failures().get(0);
          if (failure != null) {
            throw failure;
          }
          new Label(settings.store(), 0, 0).write(node);
          return true;
        });
    provider.adopt(settings.store(), 1, key);
    return true;
  }
}
