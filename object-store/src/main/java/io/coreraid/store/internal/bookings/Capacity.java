package io.coreraid.store.internal.bookings;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Keyspace;
import io.coreraid.store.internal.engine.Transaction;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.LongAdder;

/** The throughput of all nodes together, when they only read or only write. */
public record Capacity(long readBytesPerSecond, long writeBytesPerSecond) {
  private static final int PROBE_BYTES = 4 << 20;
  private static final int MAX_PROBES = 64;
  private static final long PROBE_NANOS = 3_000_000_000L;

  public static Optional<Capacity> find(Catalog catalog) throws IOException {
    return keyspace(catalog).find("", (name, in) -> new Capacity(in.number(), in.number()));
  }

  /**
   * Measures throughput by writing and syncing scratch extents on all writable nodes at once. The
   * extents are never committed. Reading them back would time only the page cache, so reads are
   * assumed to be as fast as writes.
   */
  public static Capacity measure(Transaction transaction) throws IOException {
    byte[] bytes = new byte[PROBE_BYTES];
    transaction.random().nextBytes(bytes);
    int[] table = new int[Checksums.chunks(PROBE_BYTES)];
    long group = transaction.catalog().nextGroupId();
    long start = System.nanoTime();
    LongAdder written = new LongAdder();
    try (Pipeline<Boolean> nodes =
        new Pipeline<>(transaction.environment().executor(), Pipeline.DISK_WINDOW, done -> {})) {
      for (int round = 0;
          round < MAX_PROBES && System.nanoTime() - start < PROBE_NANOS;
          round += 4) {
        for (int node : transaction.writableNodes()) {
          nodes.submit(
              () -> {
                for (int i = 0; i < 4; i++) {
                  NewExtents.Writer writer =
                      transaction
                          .extents()
                          .create(node, group, new Cell(0, 0), List.of(new Range(0, PROBE_BYTES)));
                  writer.write(ByteBuffer.wrap(bytes), PROBE_BYTES);
                  writer.finish(table);
                  written.add(PROBE_BYTES);
                }
                return true;
              });
        }
        nodes.finish();
        transaction.extents().makeDurable();
      }
    }
    long rate = (long) (written.sum() * 1e9 / (System.nanoTime() - start));
    return new Capacity(rate, rate);
  }

  /** The seconds of the nodes' time that some I/O takes. */
  public double secondsFor(long bytesRead, long bytesWritten) {
    return (double) bytesRead / readBytesPerSecond + (double) bytesWritten / writeBytesPerSecond;
  }

  void save(Catalog catalog) throws StoreException {
    if (Math.min(readBytesPerSecond, writeBytesPerSecond) < 1024) {
      throw new StoreException.Invalid("a capacity is at least 1KiB/s");
    }
    keyspace(catalog)
        .put("", new WireWriter().number(readBytesPerSecond).number(writeBytesPerSecond));
  }

  /**
   * Claims the capacity's catalog entry. Every change to the bookings does so, which keeps
   * concurrent transactions from booking the same capacity twice.
   */
  static void claim(Catalog catalog) {
    keyspace(catalog).claim("");
  }

  private static Keyspace keyspace(Catalog catalog) {
    return new Keyspace(catalog, Keyspace.Kind.CAPACITY);
  }
}
