package io.coreraid.store.internal.setup;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.KeyedNode;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.catalog.Head;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.NodeEntry;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.encryption.Vault;
import io.coreraid.store.internal.encryption.WrappedKey;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.env.StoreLocks;
import io.coreraid.store.internal.journal.Checkpoints;
import io.coreraid.store.internal.journal.Fanout;
import io.coreraid.store.internal.journal.JournalCopy;
import io.coreraid.store.internal.nodes.CatalogFile;
import io.coreraid.store.internal.nodes.DirectoryChecks;
import io.coreraid.store.internal.nodes.KeeperChoice;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Makes a new store. */
public final class Init {
  public static final int DEFAULT_BLOCK_BYTES = 4 << 20;

  /** The store that is made. */
  public record Result(
      String store, Shape code, int blockSize, double spaceRatio, List<String> nodes) {}

  private static final int DEFAULT_NODES = 9;

  private Init() {}

  /**
   * The default code for this many nodes: CORE(9,6,3), or a narrower code for fewer than nine. A
   * row has three parity blocks with nine nodes, two with four to eight, and otherwise one.
   */
  public static Shape shapeFor(int nodes) {
    int n = Math.min(nodes, DEFAULT_NODES);
    int m = n < 4 ? 1 : Math.max(2, n / 3);
    return new Shape(n, n - m, Math.min(3, n - 1));
  }

  public static Result run(
      Engine engine, @Nullable Shape code, long blockBytes, List<Path> nodes, boolean dryRun)
      throws IOException {
    return run(engine, code, blockBytes, nodes, null, dryRun);
  }

  /**
   * Creates a store. With no nodes named, n directories are made inside the store. Bad input
   * changes nothing.
   *
   * @param key what encrypts it, if anything
   */
  public static Result run(
      Engine engine,
      @Nullable Shape code,
      long blockBytes,
      List<Path> nodes,
      Vault.@Nullable Unlocked key,
      boolean dryRun)
      throws IOException {
    StoreDirectory directory = engine.directory();
    if (nodes.size() == 1) {
      throw new StoreException.Invalid(
          "a store needs at least 2 nodes; give --node once for each disk");
    }
    Shape shape = code != null ? code : shapeFor(nodes.isEmpty() ? DEFAULT_NODES : nodes.size());
    Limits.checkGeometry(shape, blockBytes);
    List<Path> paths =
        nodes.isEmpty()
            ? IntStream.range(0, shape.n())
                .mapToObj(id -> directory.defaultNodes().resolve(Integer.toString(id)))
                .toList()
            : nodes.stream().map(path -> path.toAbsolutePath().normalize()).toList();
    if (paths.size() < shape.n()) {
      throw new StoreException.Invalid(
          shape
              + " needs "
              + shape.n()
              + " nodes, but "
              + paths.size()
              + " are given; add --node, or leave out --code");
    }
    try {
      check(engine, paths);
    } catch (StoreException.Refused e) {
      // A concurrent init may be halfway through. The check is made again under the lock.
      if (dryRun || directory.isStore() || !Files.exists(directory.writerLock())) {
        throw e;
      }
    }
    if (!dryRun) {
      DirectoryNode.createDurably(directory.path());
      StoreLocks.exclusively(
          directory,
          engine.environment(),
          () -> create(engine, shape, (int) blockBytes, paths, key));
      try (Snapshot snapshot = engine.openSnapshot()) {
        snapshot.nodes().sharedDeviceWarning().ifPresent(engine.environment().warnings());
      }
    }
    return new Result(
        directory.path().toString(),
        shape,
        (int) blockBytes,
        shape.spaceRatio(),
        paths.stream().map(Path::toString).toList());
  }

  public static void requireNoStore(StoreDirectory directory) throws StoreException {
    if (directory.isStore()) {
      throw new StoreException.Refused("there is already a store at " + directory.path());
    }
  }

  private static void check(Engine engine, List<Path> paths) throws IOException {
    requireNoStore(engine.directory());
    for (int i = 0; i < paths.size(); i++) {
      DirectoryChecks.requireApart(engine.directory(), paths.get(i), paths.subList(0, i));
      Node node = engine.environment().nodes().apply(paths.get(i));
      if (!DirectoryChecks.isFromUnfinishedInit(node)) {
        DirectoryChecks.requireBlank(node);
      }
    }
  }

  private static boolean create(
      Engine engine, Shape shape, int blockBytes, List<Path> paths, Vault.@Nullable Unlocked key)
      throws IOException {
    check(engine, paths);
    if (key != null) {
      key.wrapped().copyTo(new DirectoryNode(engine.directory().path()));
    }
    RandomGenerator random = engine.environment().random().get();
    Settings settings =
        new Settings(random.nextLong(), shape, blockBytes, key == null ? 0 : key.key().id());
    List<NodeEntry> members = new ArrayList<>();
    Map<Integer, Node> nodes = new TreeMap<>();
    for (Path path : paths) {
      nodes.put(
          members.size(),
          KeyedNode.of(engine.environment().nodes().apply(path), key == null ? null : key.key()));
      members.add(
          new NodeEntry(members.size(), random.nextLong(), engine.directory().record(path)));
    }
    Fanout journal = new Fanout(nodes, engine.environment().executor());
    journal.onEach(
        (id, node) -> {
          node.prepare();
          new Label(settings.store(), id, members.get(id).disk()).write(node);
          // An interrupted init may have left the journal of a store that never was.
          new JournalCopy(node, settings.store()).wipe(Set.of());
          node.delete(WrappedKey.FILE);
          if (key != null) {
            key.wrapped().copyTo(node);
          }
        });
    List<Integer> keepers =
        KeeperChoice.choose(shape, engine.environment().tuning(), Set.of(), nodes);
    new Checkpoints(settings.store(), journal)
        .rewrite(
            new Head(1, random.nextLong(), false, keepers),
            Entry.Source.of(Catalog.initial(settings, members)),
            keepers);
    if (!journal.failures().isEmpty()) {
      new Fanout(nodes, engine.environment().executor())
          .onEach(
              (id, node) -> {
                new JournalCopy(node, settings.store()).wipe(Set.of());
                node.delete(WrappedKey.FILE);
                node.delete(Label.FILE);
              });
      IOException cause = requireNonNull(journal.failures().get(journal.failures().firstKey()));
      throw new StoreException.DiskFailure(
          "cannot make node " + journal.failures().firstKey() + ": " + Failures.describe(cause),
          cause);
    }
    CatalogFile.rebuild(engine.directory(), settings.store(), nodes.values(), paths, 1);
    return true;
  }
}
