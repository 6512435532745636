package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.container.Reserve;
import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.ExtentCache;
import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.io.Shortage;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Database;
import io.coreraid.store.internal.catalog.GroupQueues;
import io.coreraid.store.internal.catalog.Index;
import io.coreraid.store.internal.catalog.LocalState;
import io.coreraid.store.internal.catalog.SecondaryIndex;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.LockWait;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.env.StoreLocks;
import io.coreraid.store.internal.journal.JournalCopy;
import io.coreraid.store.internal.nodes.NodeProviders;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.Closeable;
import java.io.IOException;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** One version of a store, which stays readable until it is closed. Not thread-safe. */
public final class Snapshot implements Closeable, Snapshots {
  /** A container has room for at least this many whole blocks. */
  private static final int CONTAINER_BLOCKS = 16;

  /**
   * Up to this size, the catalog's checkpoints fit in the least reserve even if all share a disk.
   */
  private static final long SLIGHT_CATALOG_BYTES = 128 << 10;

  private final StoreDirectory directory;
  private final Environment environment;
  private final Database database;
  private final Index index;
  private final Catalog catalog;
  private final NodeSet nodes;
  private final Set<ExtentId> knownDamage = ConcurrentHashMap.newKeySet();
  private final BlockIo io;
  private final Closeable release;

  /** A query that runs on a snapshot. */
  public interface Work<T> {
    T run(Snapshot snapshot) throws IOException;
  }

  /** Closing the snapshot closes {@code release}, which must free the database and any pin. */
  Snapshot(
      StoreDirectory directory,
      Environment environment,
      Database database,
      Catalog catalog,
      NodeSet nodes,
      ExtentCache cache,
      Closeable release)
      throws IOException {
    this.directory = directory;
    this.environment = environment;
    this.database = database;
    this.catalog = catalog;
    this.nodes = nodes;
    this.release = release;
    index = new Index(database);

    io =
        new BlockIo(
            catalog.settings().store(),
            nodes.readable(),
            nodes.foreign().newReader(),
            environment.kernel(),
            Set.of(),
            environment.meter(),
            cache);
    if (localState().hasDamage()) {
      catalog.onGroupRead(
          group -> {
            Set<ExtentId> damage = localState().damageIn(group);
            knownDamage.addAll(damage);
            io.addKnownDamage(damage);
          });
    }
  }

  /**
   * Opens a snapshot. If {@code pinned}, it stays at the current commit and keeps that commit's
   * extents from being deleted. Otherwise it is for the writer, and follows the writer's commits.
   */
  static Snapshot open(StoreDirectory directory, Environment environment, boolean pinned)
      throws IOException {
    LockFile.Held everything = StoreLocks.pin(directory, 0, new LockWait(environment.lockWait()));
    try (everything) {
      Database database = Database.open(directory.catalog());
      return Failures.closingOnFailure(
          database,
          () -> {
            if (pinned) {
              database.beginReading();
            }
            Index index = new Index(database);
            long sequence = index.head().sequence();
            Catalog catalog = new Catalog(index);
            NodeSet nodes = NodeProviders.open(directory, environment).find(catalog);
            LockFile.Held pin =
                pinned
                    ? StoreLocks.pin(directory, sequence, new LockWait(environment.lockWait()))
                    : () -> {};
            // The writer's snapshot lasts, and would hold on to files that it has deleted.
            ExtentCache cache = pinned ? ExtentCache.keepingFiles() : new ExtentCache();
            Closeable release =
                () -> {
                  try (pin) {
                    cache.closeFiles();
                    database.close();
                  }
                };
            return Failures.closingOnFailure(
                pin::close,
                () ->
                    new Snapshot(directory, environment, database, catalog, nodes, cache, release));
          });
    }
  }

  public StoreDirectory directory() {
    return directory;
  }

  public Environment environment() {
    return environment;
  }

  public Index index() {
    return index;
  }

  public Catalog catalog() {
    return catalog;
  }

  public LocalState localState() {
    return new LocalState(database);
  }

  public GroupQueues queues() {
    return new GroupQueues(database);
  }

  @Override
  public <T> T query(Work<T> work) throws IOException {
    return work.run(this);
  }

  /** Whether a walk of the whole catalog costs about as little as a commit. */
  public boolean hasSmallCatalog() throws IOException {
    return catalogBytes() <= environment.tuning().smallCatalogBytes();
  }

  /** Throws unless the index is whole, if it is small. A scrub verifies one that is large. */
  public void verifyIfSmall() throws IOException {
    if (hasSmallCatalog()) {
      index.verify();
    }
  }

  /** Fits the nodes' reserves to the catalog. Call it before asking {@link #io} for room. */
  public Reserve updateReserve() throws IOException {
    Settings settings = catalog.settings();
    long blocks = Math.max(CONTAINER_BLOCKS, settings.shape().t() + 1);
    long checkpoint = nodes.isCluster() ? 0 : catalogBytes();
    io.space()
        .setReserve(
            new Reserve(
                Math.max(environment.tuning().containerBytes(), blocks * settings.blockBytes()),
                checkpoint
                    * (checkpoint > SLIGHT_CATALOG_BYTES
                        ? Math.min(nodes.keepers().count(), nodes.mostOnOneDevice())
                        : 1)));
    return io.space().reserve();
  }

  private long catalogBytes() throws IOException {
    return index.secondaryIndex().total(SecondaryIndex.Total.ENTRY_BYTES);
  }

  public NodeSet nodes() {
    return nodes;
  }

  public BlockIo io() {
    return io;
  }

  /**
   * Ends the SQLite read transaction, which keeps the write-ahead log from being truncated. The
   * blocks stay readable, but the catalog no longer shows this snapshot's version.
   */
  public void releaseCatalog() throws IOException {
    database.endReading();
  }

  /**
   * The sequence number of the newest commit that some node has a trace of, if the index lacks it;
   * else 0.
   */
  long missedCommit() throws IOException {
    long newest = 0;
    for (Node node : nodes.keepers().labelled()) {
      newest = Math.max(newest, new JournalCopy(node, catalog.settings().store()).newest());
    }
    return newest > index.head().sequence() ? newest : 0;
  }

  /** A second view through the writer's connection, whose I/O is not counted. */
  Snapshot unmetered() throws IOException {
    return new Snapshot(
        directory,
        environment.observedBy(environment.warnings(), Meter.NONE),
        database,
        new Catalog(index),
        nodes,
        new ExtentCache(),
        () -> {});
  }

  /**
   * Releases the snapshot, and records the damaged blocks that its reads met, for the next repair.
   */
  @Override
  public void close() throws IOException {
    try (release) {
      Set<ExtentId> found = new HashSet<>(io.damaged());
      found.removeAll(knownDamage);
      if (!io.bypassedNodes().isEmpty()) {
        environment
            .warnings()
            .accept(
                "decoded around lost or damaged blocks on nodes "
                    + io.bypassedNodes()
                    + "; see 'coreraid status'");
      }
      if (!found.isEmpty()) {
        record(found);
      }
    }
  }

  private void record(Set<ExtentId> found) {
    try {
      database.endReading();
      Set<ExtentId> current = new HashSet<>();
      Catalog now = new Catalog(index);
      for (ExtentId block : found) {
        if (now.findGroup(block.group())
            .map(entry -> entry.group().blocks().get(block.cell()))
            .flatMap(Block::base)
            .filter(block::equals)
            .isPresent()) {
          current.add(block);
        }
      }
      localState().addDamage(current);
    } catch (IOException e) {
      environment.warnings().accept("could not record the damage: " + Failures.describe(e));
    } catch (Shortage e) {
      environment.warnings().accept("could not record the damage: " + e.getMessage());
    }
  }
}
