package io.coreraid.testing;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.Database;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.LocalState;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.compaction.Compact;
import io.coreraid.store.internal.compaction.Recode;
import io.coreraid.store.internal.encryption.Vault;
import io.coreraid.store.internal.encryption.WrappedKey;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.Leases;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.env.Tuning;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.health.Status;
import io.coreraid.store.internal.membership.NodeAdmin;
import io.coreraid.store.internal.membership.Rebalance;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectReader;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.repair.Repair;
import io.coreraid.store.internal.scrub.Scrub;
import io.coreraid.store.internal.setup.Init;
import io.coreraid.store.internal.setup.Recover;
import io.coreraid.store.internal.versions.BucketVersions;
import io.coreraid.store.internal.versions.VersionIndex;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;

/** A store with one short method for each operation, on real directories or simulated nodes. */
public final class Rig {
  public static final String BUCKET = "default";
  public static final String PASSPHRASE = "correct horse";

  /** Work in a transaction. */
  public interface Change<T> {
    T in(Transaction transaction) throws IOException;
  }

  /** Work in a view. */
  public interface Query<T> {
    T in(Snapshot snapshot) throws IOException;
  }

  public final Engine engine;

  /** The block I/O of the last change or query. */
  public BlockIo lastIo;

  private boolean nodesInside;

  public Rig(Path directory, Environment environment) {
    this(new Engine(new StoreDirectory(directory), environment));
  }

  /** With a service's engine, changes are its concurrent transactions. */
  public Rig(Engine engine) {
    this.engine = engine;
  }

  public static Environment realWorld() {
    return Environment.system(Kernels::best, warning -> {}).with(newVault());
  }

  /** Knows the passphrase of the stores that tests encrypt, which is cheap to guess. */
  public static Vault newVault() {
    return new Vault(() -> PASSPHRASE, new WrappedKey.Cost(8, 1, 1));
  }

  /** The real world, with other nodes and sizes. */
  public static Environment realWorld(Function<Path, Node> nodes, Tuning tuning) {
    Environment real = realWorld();
    return new Environment(
        nodes,
        real.clock(),
        real.random(),
        real.executor(),
        real.kernel(),
        real.lockWait(),
        real.warnings(),
        real.meter(),
        real.readAhead(),
        tuning,
        new Leases(InstantSource.system()),
        newVault());
  }

  /** One round of what a service does for its writer in the background. */
  public static void poll(SharedWriter writer) throws IOException {
    writer.upkeep().watchNodes();
    writer.upkeep().reclaim();
  }

  /** A new store on real directories {@code root/n0} and so on. */
  public static Rig real(Path root, Shape shape, int blockBytes, int nodes) throws IOException {
    return new Rig(root.resolve("store"), realWorld()).init(shape, blockBytes, nodes);
  }

  public Rig init(Shape shape, int blockBytes, int nodes) throws IOException {
    return init(shape, blockBytes, nodes, Boolean.getBoolean("encrypt"));
  }

  public Rig init(Shape shape, int blockBytes, int nodes, boolean encrypted) throws IOException {
    Vault.Unlocked key = encrypted ? engine.environment().vault().newKey() : null;
    Init.run(
        engine,
        shape,
        blockBytes,
        IntStream.range(0, nodes).mapToObj(this::path).toList(),
        key,
        false);
    return this;
  }

  /** Where the node with this number was first put. */
  public Path path(int node) {
    return nodesInside
        ? engine.directory().defaultNodes().resolve("" + node)
        : engine.directory().path().resolveSibling("n" + node);
  }

  /** The same store, by another clock. */
  public Rig at(InstantSource clock) {
    Environment old = engine.environment();
    return new Rig(
        engine.directory().path(),
        new Environment(
            old.nodes(),
            clock,
            old.random(),
            old.executor(),
            old.kernel(),
            old.lockWait(),
            old.warnings(),
            old.meter(),
            old.readAhead(),
            old.tuning(),
            old.leases(),
            old.vault()));
  }

  /** A run of an operation, which is no dry run. */
  public OperationContext context() {
    return new OperationContext(engine, false, Progress.NONE);
  }

  /** Turns versioning on, and keeps this many former versions, or all if null. */
  public void keepVersions(Integer count) throws IOException {
    new BucketVersions(BUCKET).changeRule(context(), true, count, null, null);
  }

  /** Returns the bytes that were read from the nodes. */
  public static long download(Engine engine, Download download, Download.Receiver receiver)
      throws IOException {
    return engine.query(
        snapshot -> {
          download.run(snapshot, new ObjectReader(snapshot, Progress.NONE), receiver);
          return snapshot.io().bytesRead();
        });
  }

  /** The id of a former version; 1 is the newest. */
  public String formerId(String name, int age) throws IOException {
    return query(snapshot -> former(snapshot).get(name + "@" + age).lineage().id());
  }

  private static Map<String, ObjectEntry> former(Snapshot snapshot) throws IOException {
    VersionIndex index = new VersionIndex(snapshot.catalog(), BUCKET);
    Map<String, Integer> ages = new HashMap<>();
    Map<String, ObjectEntry> former = new HashMap<>();
    for (ObjectEntry version : index.page("", new Lineage.Link("", 0), Integer.MAX_VALUE)) {
      if (!version.lineage().isLatest() && !version.lineage().deletion()) {
        former.put(
            version.name() + "@" + ages.merge(version.name(), 1, Integer::sum),
            index.withAllSpans(version));
      }
    }
    return former;
  }

  public <T> T change(Change<T> change) throws IOException {
    return engine.change(
        transaction -> {
          lastIo = transaction.io();
          return change.in(transaction);
        });
  }

  public <T> T query(Query<T> query) throws IOException {
    try (Snapshot snapshot = engine.openSnapshot()) {
      lastIo = snapshot.io();
      return query.in(snapshot);
    }
  }

  public void put(String name, byte[] bytes) throws IOException {
    change(
        transaction ->
            Import.stream(
                transaction, BUCKET, name, new ByteArrayInputStream(bytes), Progress.NONE));
  }

  /** One command, so small objects are packed. */
  public void putAll(Map<String, byte[]> objects) throws IOException {
    change(
        transaction -> {
          Put put = new Put(transaction, BUCKET);
          for (Map.Entry<String, byte[]> object : objects.entrySet()) {
            put.add(
                object.getKey(),
                Content.of(object.getValue()),
                transaction.now(),
                ObjectEntry.NO_MODE,
                put.describe(Content.of(object.getValue())));
          }
          put.commit();
          return null;
        });
  }

  public Update.Result update(String name, long offset, byte[] bytes, Strategy strategy)
      throws IOException {
    return change(
        transaction ->
            new Update(transaction, BUCKET, name, strategy, Progress.NONE)
                .write(offset, Content.of(bytes)));
  }

  public Update.Result match(String name, byte[] bytes, Strategy strategy) throws IOException {
    return change(
        transaction ->
            new Update(transaction, BUCKET, name, strategy, Progress.NONE)
                .matchTo(Content.of(bytes), transaction.now()));
  }

  public void truncate(String name, long size) throws IOException {
    change(
        transaction ->
            new Update(transaction, BUCKET, name, Strategy.AUTO, Progress.NONE).truncate(size));
  }

  public void move(String from, String to) throws IOException {
    change(transaction -> Names.move(transaction, BUCKET, from, to));
  }

  public void remove(String name) throws IOException {
    change(transaction -> Names.remove(transaction, BUCKET, name, true));
  }

  public Repair.Result repair() throws IOException {
    return change(transaction -> Repair.run(transaction, Progress.NONE));
  }

  public Compact.Result compact() throws IOException {
    return engine.inSteps(steps -> Compact.run(steps, Progress.NONE));
  }

  public Compact.Result purge() throws IOException {
    return engine.inSteps(steps -> Compact.purge(steps, Progress.NONE));
  }

  public Recode.Result recode(Shape shape) throws IOException {
    return Recode.run(context(), shape);
  }

  public Scrub.Result scrub() throws IOException {
    return Scrub.run(engine, Long.MAX_VALUE, false, Progress.NONE);
  }

  public Status.Result status() throws IOException {
    return query(Status::of);
  }

  public void replace(int node) throws IOException {
    engine.changeWithSurvivors(transaction -> NodeAdmin.replace(transaction, "" + node, null));
  }

  public void add(int node) throws IOException {
    change(transaction -> NodeAdmin.add(transaction, path(node).toString()));
  }

  public void drain(int node) throws IOException {
    change(transaction -> NodeAdmin.drain(transaction, "" + node, Progress.NONE));
  }

  public Rebalance.Result rebalance() throws IOException {
    return change(transaction -> Rebalance.run(transaction, Progress.NONE));
  }

  /** Deletes the store's own directory, and recovers it from the first {@code nodes} paths. */
  public void loseCatalogAndRecover(int nodes) throws IOException {
    Trees.delete(engine.directory().path());
    Recover.run(engine, IntStream.range(0, nodes).mapToObj(this::path).toList(), false);
  }

  public byte[] get(String name) throws IOException {
    return query(snapshot -> read(snapshot, snapshot.catalog().object(BUCKET, name)));
  }

  /** With any former versions, as NAME@1 for the newest and so on. */
  public SortedMap<String, byte[]> contents() throws IOException {
    SortedMap<String, byte[]> contents = new TreeMap<>();
    return query(
        snapshot -> {
          snapshot
              .catalog()
              .forEachObject(
                  BUCKET, "", object -> contents.put(object.name(), read(snapshot, object)));
          for (Map.Entry<String, ObjectEntry> version : former(snapshot).entrySet()) {
            contents.put(version.getKey(), read(snapshot, version.getValue()));
          }
          return contents;
        });
  }

  public List<GroupEntry> groups() throws IOException {
    List<GroupEntry> groups = new ArrayList<>();
    return query(
        snapshot -> {
          snapshot.catalog().forEachGroup(groups::add);
          return groups;
        });
  }

  /** A block's base extent, and the file that holds it, in a store whose nodes have not moved. */
  public record Stored(Extent extent, Path file) {
    public void flipBit(long position) throws IOException {
      Trees.flipBit(file, extent.location().offset() + position);
    }

    public byte[] bytes() throws IOException {
      int offset = (int) extent.location().offset();
      return Arrays.copyOfRange(
          Files.readAllBytes(file), offset, offset + extent.location().bytes());
    }

    /** Overwrites the extent from a position on, with these bytes and then zeros. */
    public void overwrite(int position, byte[] bytes) throws IOException {
      try (FileChannel channel = FileChannel.open(file, StandardOpenOption.WRITE)) {
        channel.write(
            ByteBuffer.wrap(Arrays.copyOf(bytes, extent.location().bytes() - position)),
            extent.location().offset() + position);
      }
    }
  }

  public Stored stored(int groupIndex, int row, int column) throws IOException {
    Block block = groups().get(groupIndex).group().block(new Cell(row, column));
    Extent base = block.extents().get(0);
    return new Stored(base, path(block.node()).resolve(base.path()));
  }

  /** Erases a block's base extent, and records the damage as a read that met it would. */
  public void lose(int groupIndex, int row, int column) throws IOException {
    Stored stored = stored(groupIndex, row, column);
    stored.overwrite(0, new byte[0]);
    recordDamage(stored.extent);
  }

  public void recordDamage(Extent base) throws IOException {
    try (Database database = Database.open(engine.directory().catalog())) {
      new LocalState(database).addDamage(Set.of(base.id()));
    }
  }

  public static byte[] read(Snapshot snapshot, ObjectEntry object) throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    new ObjectReader(snapshot, Progress.NONE).read(object, 0, Long.MAX_VALUE, out);
    return out.toByteArray();
  }

  /** Unpacks a frozen store from the class path, in place of any {@code directory/store}. */
  public static Rig unpack(String fixture, Path directory) throws IOException {
    return unpack(fixture, directory, realWorld());
  }

  public static Rig unpack(String fixture, Path directory, Environment environment)
      throws IOException {
    Trees.delete(directory.resolve("store"));
    try (ZipInputStream zip = new ZipInputStream(Rig.class.getResourceAsStream(fixture))) {
      for (ZipEntry entry = zip.getNextEntry(); entry != null; entry = zip.getNextEntry()) {
        Files.createDirectories(directory.resolve(entry.getName()).getParent());
        Files.copy(zip, directory.resolve(entry.getName()));
      }
    }
    Rig rig = new Rig(directory.resolve("store"), environment);
    rig.nodesInside = true;
    return rig;
  }
}
