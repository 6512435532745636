package io.coreraid.service.internal.nbd;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.client.internal.api.ImageApi;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.env.Leases;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.versions.VersionChoice;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * An object on offer as a disk. A writable export holds a lease on its object until it is closed,
 * and has one connection at a time. Thread-safe.
 */
public final class NbdExport implements Closeable {
  /** A new connection waits this long for the one before it to end. */
  private static final long HANDOVER_SECONDS = 2;

  private static final long MIN_BUFFER_BYTES = 16 << 20;
  private static final long MAX_BUFFER_BYTES = 128 << 20;

  private final StoreLink link;
  private final String bucket;
  private final String name;
  private final VersionChoice version;

  /** Null if the export is read-only. */
  private final @Nullable String lease;

  private final Semaphore writers = new Semaphore(1);
  private final ScheduledExecutorService renewer = Executors.newSingleThreadScheduledExecutor();
  private volatile boolean writerIsLeaving;

  /** The last writer's disk, while it has writes that cannot be stored. It keeps trying. */
  private final AtomicReference<@Nullable WritableDisk> stranded = new AtomicReference<>();

  private NbdExport(
      StoreLink link, String bucket, String name, VersionChoice version, @Nullable String lease) {
    this.link = link;
    this.bucket = bucket;
    this.name = name;
    this.version = version;
    this.lease = lease;
  }

  /** Reads fail if the content changes while a client is connected, unless its version is kept. */
  public static NbdExport readOnly(
      StoreLink link, String bucket, String name, VersionChoice version) throws IOException {
    NbdExport export = new NbdExport(link, bucket, name, version, null);
    export.describe();
    return export;
  }

  /** Makes the object if it is absent and {@code size} is given. */
  @SuppressWarnings("FutureReturnValueIgnored") // The task runs until the executor is shut down.
  public static NbdExport writable(
      StoreLink link, String bucket, String name, @Nullable Long size, Consumer<String> warnings)
      throws IOException {
    String lease = UUID.randomUUID().toString();
    NbdExport export = new NbdExport(link, bucket, name, VersionChoice.CURRENT, lease);
    export.lease(lease, size);
    long millis = Leases.TERM.toMillis() / 4;

    export.renewer.scheduleWithFixedDelay(
        () -> {
          try {
            export.lease(lease, null);
          } catch (IOException e) {
            warnings.accept("could not renew the lease on '" + name + "': " + Failures.describe(e));
          }
        },
        millis,
        millis,
        TimeUnit.MILLISECONDS);
    return export;
  }

  public long size() throws IOException {
    return describe().object().size();
  }

  String name() {
    return name;
  }

  boolean isReadOnly() {
    return lease == null;
  }

  /** Opens the disk for a connection, which must give it to {@link #detach}. */
  Disk attach() throws IOException {
    if (lease == null) {
      ImageApi.Image image = describe();
      String id =
          version.isCurrent()
              ? image.version()
              : Objects.requireNonNullElse(image.version(), Lineage.NO_ID);
      return new StoredDisk(link, bucket, name, image.object().size(), id, image.etag());
    }
    awaitTurn();
    return Failures.closingOnFailure(
        writers::release,
        () -> {
          WritableDisk last = stranded.getAndSet(null);
          if (last != null) {
            if (last.canRetry()) {
              return last;
            }
            last.close();
          }
          ImageApi.Image image = lease(lease, null);
          StoredDisk stored = new StoredDisk(link, bucket, name, image.object().size(), null, null);
          return new WritableDisk(
              stored, new ImageWriter(stored, image, lease), bufferBytes(image.groupBytes()));
        });
  }

  void detach(Disk disk) throws IOException {
    if (disk instanceof WritableDisk writable) {
      writerIsLeaving = true;
      try {
        stranded.set(writable);
        writable.drain();
        stranded.set(null);
        writable.close();
      } finally {
        writers.release();
        writerIsLeaving = false;
      }
    }
  }

  /** Throws if writes that no client had flushed are lost. */
  @Override
  public void close() throws IOException {
    renewer.shutdown();
    if (lease != null) {
      Closeable release =
          () ->
              link.call(
                  backend ->
                      backend.run(new ImageApi.Release(bucket, name, lease), false, Progress.NONE));
      WritableDisk last = stranded.getAndSet(null);
      try (release;
          last) {
        renewer.awaitTermination(Leases.TERM.toSeconds(), TimeUnit.SECONDS);
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
      }
    }
  }

  /** Whole groups if they are of a sensible size, so that sequential writes fill them. */
  private static long bufferBytes(long groupBytes) {
    return Math.min(
        MAX_BUFFER_BYTES, (MIN_BUFFER_BYTES + groupBytes - 1) / groupBytes * groupBytes);
  }

  private void awaitTurn() throws IOException {
    try {
      while (!writers.tryAcquire(HANDOVER_SECONDS, TimeUnit.SECONDS)) {
        if (!writerIsLeaving && writers.availablePermits() == 0) {
          throw new StoreException.Refused("another client is writing to '" + name + "'");
        }
      }
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted");
    }
  }

  private ImageApi.Image describe() throws IOException {
    return link.call(
        backend ->
            backend.query(new ImageApi.MapImage(bucket, name, version.id(), version.asOf(), 0, 0)));
  }

  private ImageApi.Image lease(String token, @Nullable Long size) throws IOException {
    return link.call(
            backend ->
                backend.run(new ImageApi.Lease(bucket, name, token, size), false, Progress.NONE))
        .result();
  }
}
