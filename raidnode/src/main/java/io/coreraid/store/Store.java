package io.coreraid.store;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Environment;
import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.engine.StoreDirectory;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.maintenance.Health;
import io.coreraid.store.internal.maintenance.Init;
import io.coreraid.store.internal.maintenance.Repair;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectReader;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.store.internal.objects.Update;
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
 * read sees one version and gives only verified bytes. Failures of the store are {@link
 * StoreException}s. Any number of threads and processes may use a store at once, and writers take
 * turns. Streams that are passed in are not closed.
 */
public final class Store implements Closeable {
  private final Engine engine;
  private volatile boolean closed;

  private Store(Path directory) {
    System.Logger log = System.getLogger(Store.class.getName());
    engine =
        new Engine(
            new StoreDirectory(directory),
            Environment.system(
                Kernels::best, warning -> log.log(System.Logger.Level.WARNING, warning)));
  }

  /**
   * Makes a store.
   *
   * @param blockBytes a multiple of 4 KiB; the command line uses 4 MiB
   * @param nodes at least n blank directories, one to a disk; or none, for n inside the store
   */
  public static Store create(Path directory, Shape shape, int blockBytes, List<Path> nodes)
      throws IOException {
    Store store = new Store(directory);
    Init.run(store.engine, shape, blockBytes, nodes, false);
    return store;
  }

  public static Store open(Path directory) throws IOException {
    Store store = new Store(directory);
    store.engine.read().close();
    return store;
  }

  /** Stores a stream as an object, replacing any of that name. The bucket is made if need be. */
  public void put(String bucket, String name, InputStream content) throws IOException {
    try (Transaction transaction = engine().write()) {
      Put put = new Put(transaction, bucket);
      put.add(name, content, Progress.NONE);
      put.commit();
    }
  }

  /**
   * Writes up to {@code length} bytes of an object. After a failure, those written are still right.
   */
  public void read(String bucket, String name, long offset, long length, OutputStream out)
      throws IOException {
    try (View view = engine().read()) {
      new ObjectReader(view, Progress.NONE)
          .read(view.catalog().object(bucket, name), offset, length, out);
    }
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
    try (Transaction transaction = engine().write()) {
      Names.move(transaction, bucket, from, to);
    }
  }

  /** Removes an object or an empty directory. */
  public void remove(String bucket, String name) throws IOException {
    try (Transaction transaction = engine().write()) {
      Names.remove(transaction, bucket, name, false);
    }
  }

  public Optional<ObjectInfo> stat(String bucket, String name) throws IOException {
    try (View view = engine().read()) {
      return view.catalog().findObject(bucket, name).map(ObjectInfo::new);
    }
  }

  /**
   * Up to {@code limit} objects with the prefix, in UTF-8 order, after the name {@code after} or
   * "".
   */
  public List<ObjectInfo> list(String bucket, String prefix, String after, int limit)
      throws IOException {
    List<ObjectInfo> page = new ArrayList<>();
    try (View view = engine().read()) {
      view.catalog()
          .forEachObject(bucket, prefix, after, limit, object -> page.add(new ObjectInfo(object)));
    }
    return page;
  }

  /** Rebuilds the blocks that are missing or known as damaged, and says whether none is left. */
  public boolean repair() throws IOException {
    try (Transaction transaction = engine().write()) {
      return Repair.run(transaction, Progress.NONE).health() == Health.HEALTHY;
    }
  }

  @Override
  public void close() {
    closed = true;
  }

  private void change(String bucket, String name, Pipeline.Receiver<Update> change)
      throws IOException {
    try (Transaction transaction = engine().write()) {
      change.accept(new Update(transaction, bucket, name, Strategy.AUTO, Progress.NONE));
    }
  }

  private Engine engine() {
    if (closed) {
      throw new IllegalStateException("the store is closed");
    }
    return engine;
  }
}
