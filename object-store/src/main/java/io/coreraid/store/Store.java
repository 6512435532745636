package io.coreraid.store;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.encryption.Vault;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.OpenStores;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectReader;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.repair.Repair;
import io.coreraid.store.internal.setup.Init;
import io.coreraid.store.internal.versions.VersionChoice;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Strategy;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/**
 * A store on local directories. Each change is atomic, and durable when its method returns; each
 * read sees one snapshot and gives only verified bytes. Failures of the store are {@link
 * StoreException}s. Any number of threads and processes may use a store at once, and writers take
 * turns. Streams that are passed in are not closed. A name may start with an access view, as in
 * {@code @view=scan/NAME}.
 */
public final class Store implements Closeable {
  static {
    OpenStores.register(store -> ((Store) store).engine());
  }

  private final Engine engine;
  private volatile boolean closed;

  private Store(Path directory, Vault vault) {
    System.Logger log = System.getLogger(Store.class.getName());
    engine =
        new Engine(
            new StoreDirectory(directory),
            Environment.system(
                    Kernels::best, warning -> log.log(System.Logger.Level.WARNING, warning))
                .with(vault));
  }

  /**
   * Makes a store.
   *
   * @param blockBytes a multiple of 4 KiB; the command line uses 4 MiB
   * @param nodes at least n blank directories, one to a disk; or none, for n inside the store
   */
  public static Store create(Path directory, Shape shape, int blockBytes, List<Path> nodes)
      throws IOException {
    Store store = new Store(directory, Vault.withoutPassphrase());
    Init.run(store.engine, shape, blockBytes, nodes, false);
    return store;
  }

  public static Store open(Path directory) throws IOException {
    Store store = new Store(directory, Vault.withoutPassphrase());
    return store.engine.query(snapshot -> store);
  }

  /** Opens a store that {@code coreraid init --encrypt} made. The array is not kept. */
  public static Store open(Path directory, char[] passphrase) throws IOException {
    String text = new String(passphrase);
    Store store = new Store(directory, new Vault(() -> text));
    return store.engine.query(snapshot -> store);
  }

  /** Stores a stream as an object, replacing any of that name. The bucket is made if need be. */
  public void put(String bucket, String name, InputStream content) throws IOException {
    change(
        bucket,
        transaction -> {
          Put put = new Put(transaction, bucket);
          put.add(Address.nameIn(name), content, Progress.NONE);
          put.commit();
        });
  }

  /**
   * Writes up to {@code length} bytes of an object to {@code out}. If the read fails partway, the
   * bytes already written are correct.
   */
  public void read(String bucket, String name, long offset, long length, OutputStream out)
      throws IOException {
    read(bucket, name, VersionChoice.CURRENT, offset, length, out);
  }

  void read(
      String bucket, String name, VersionChoice version, long offset, long length, OutputStream out)
      throws IOException {
    Address address = Address.of(name);
    engine(bucket)
        .query(
            snapshot -> {
              ObjectEntry object =
                  version.isCurrent()
                      ? snapshot.catalog().object(bucket, address.name())
                      : version.require(snapshot, bucket, address.name());
              new ObjectReader(snapshot, Progress.NONE)
                  .withAccessView(address.view())
                  .read(object, offset, length, out);
              return true;
            });
  }

  /** Overwrites an object from an offset that is not past its end. The object grows if need be. */
  public void update(String bucket, String name, long offset, InputStream data) throws IOException {
    change(bucket, name, update -> update.write(offset, data));
  }

  public void append(String bucket, String name, InputStream data) throws IOException {
    change(bucket, name, update -> update.write(update.end(), data));
  }

  /** Cuts an object short, or lengthens it with zeros. */
  public void truncate(String bucket, String name, long size) throws IOException {
    change(bucket, name, update -> update.truncate(size));
  }

  /** Renames an object or a directory, as {@code coreraid mv} does. */
  public void move(String bucket, String from, String to) throws IOException {
    change(
        bucket,
        transaction -> Names.move(transaction, bucket, Address.nameIn(from), Address.nameIn(to)));
  }

  /** Removes an object or an empty directory. */
  public void remove(String bucket, String name) throws IOException {
    change(bucket, transaction -> Names.remove(transaction, bucket, Address.nameIn(name), false));
  }

  public Optional<ObjectInfo> stat(String bucket, String name) throws IOException {
    return engine(bucket)
        .query(
            snapshot ->
                snapshot
                    .catalog()
                    .findObject(bucket, Address.nameIn(name))
                    .map(object -> new ObjectInfo("", object)));
  }

  /**
   * Lists up to {@code limit} objects whose names start with the prefix, in UTF-8 order.
   *
   * @param after the last name of the previous page, or "" for the first page
   */
  public List<ObjectInfo> list(String bucket, String prefix, String after, int limit)
      throws IOException {
    List<ObjectInfo> page = new ArrayList<>();
    Address under = Address.of(prefix);
    return engine(bucket)
        .query(
            snapshot -> {
              snapshot
                  .catalog()
                  .forEachObject(
                      bucket,
                      under.name(),
                      Address.nameIn(after),
                      limit,
                      object -> page.add(new ObjectInfo(under.lead(), object)));
              return page;
            });
  }

  /**
   * Rebuilds the blocks that are missing or known to be damaged. Returns true if no such block
   * remains.
   */
  public boolean repair() throws IOException {
    return engine().inSteps(steps -> Repair.run(steps, Progress.NONE)).health() == Health.HEALTHY;
  }

  public Attributes attributes(String bucket) throws IOException {
    Limits.checkBucket(bucket);
    return new Attributes(this, bucket);
  }

  public Versions versions(String bucket) throws IOException {
    Limits.checkBucket(bucket);
    return new Versions(this, bucket);
  }

  public Reservations reservations() {
    return new Reservations(this);
  }

  @Override
  public void close() {
    closed = true;
  }

  private void change(String bucket, String name, Pipeline.Receiver<Update> change)
      throws IOException {
    change(
        bucket,
        transaction ->
            change.accept(new Update(transaction, bucket, name, Strategy.AUTO, Progress.NONE)));
  }

  private void change(String bucket, Pipeline.Receiver<Transaction> change) throws IOException {
    engine(bucket)
        .changeAlone(
            transaction -> {
              change.accept(transaction);
              return true;
            });
  }

  OperationContext newContext() {
    return new OperationContext(engine(), false, Progress.NONE);
  }

  private Engine engine(String bucket) throws StoreException {
    Limits.checkBucket(bucket);
    return engine();
  }

  Engine engine() {
    if (closed) {
      throw new IllegalStateException("the store is closed");
    }
    return engine;
  }
}
