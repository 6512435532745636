package io.coreraid.benchmark;

import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.LongStream;

/**
 * Requests of 4 KiB to a service, and a model of the one large object that they patch and read. One
 * workload runs at a time. Every write has new random bytes, so that none is cheap for being like
 * the old ones.
 */
final class Workloads {
  static final int CHUNK_BYTES = 4096;
  private static final String BUCKET = "/default";
  private static final String DISK = BUCKET + "/disk";

  private interface Request {
    void send(S3Connection connection, byte[] chunk, int index, int clients) throws IOException;
  }

  private final S3Connection.Endpoint endpoint;

  /** For each chunk of the large object, the seed of its last acknowledged content. */
  private final long[] seeds;

  /** Sets this run's small objects apart from those of earlier runs on the same store. */
  private final String prefix = BUCKET + "/" + Long.toHexString(System.currentTimeMillis()) + "/";

  private final AtomicLong puts = new AtomicLong();
  private final AtomicLong deletes = new AtomicLong();
  private boolean filled;

  Workloads(S3Connection.Endpoint endpoint, int mebibytes) throws Exception {
    try (S3Connection connection = new S3Connection(endpoint)) {
      connection.ensureBucket(BUCKET);
    }
    this.endpoint = endpoint;
    seeds = LongStream.range(0, mebibytes * ((1L << 20) / CHUNK_BYTES)).toArray();
  }

  /** Stores the large object with one put. */
  void fill() throws Exception {
    try (S3Connection connection = new S3Connection(endpoint)) {
      OutputStream out = new BufferedOutputStream(connection.beginPut(DISK, sizeBytes()), 1 << 18);
      byte[] chunk = new byte[CHUNK_BYTES];
      for (long seed : seeds) {
        out.write(generate(seed, chunk));
      }
      out.flush();
      connection.finish(200);
    }
    filled = true;
  }

  /** Reads the whole of the large object, and throws unless it equals the model. */
  void verify() throws Exception {
    if (!filled) {
      throw new IllegalStateException("only an object that this run filled can be verified");
    }
    try (S3Connection connection = new S3Connection(endpoint)) {
      connection.beginGet(DISK, sizeBytes());
      byte[] chunk = new byte[CHUNK_BYTES];
      for (int number = 0; number < seeds.length; number++) {
        connection.read(chunk);
        check(number, chunk);
      }
    }
  }

  /** Client i of n owns the chunks i, i + n and so on, so each chunk's writes have one order. */
  Load.Workload patches() {
    return workload(
        (connection, chunk, index, clients) -> {
          int owned = (seeds.length - index + clients - 1) / clients;
          int number = index + clients * ThreadLocalRandom.current().nextInt(owned);
          long seed = ThreadLocalRandom.current().nextLong();
          connection.patch(DISK, (long) number * CHUNK_BYTES, generate(seed, chunk));
          seeds[number] = seed;
        });
  }

  /** Random reads of the large object, which are checked if this run filled it. */
  Load.Workload reads() {
    return workload(
        (connection, chunk, index, clients) -> {
          int number = ThreadLocalRandom.current().nextInt(seeds.length);
          connection.get(DISK, (long) number * CHUNK_BYTES, chunk);
          if (filled) {
            check(number, chunk);
          }
        });
  }

  /** Each put makes a new object. */
  Load.Workload puts() {
    return workload(
        (connection, chunk, index, clients) ->
            connection.put(prefix + puts.getAndIncrement(), randomize(chunk)));
  }

  long putCount() {
    return puts.get();
  }

  /** Each client appends to an object of its own, from those that were put and not deleted. */
  Load.Workload appends() {
    return workload(
        (connection, chunk, index, clients) ->
            connection.append(prefix + (deletes.get() + index), randomize(chunk)));
  }

  /** Deletes the objects that were put, oldest first. */
  Load.Workload deletes() {
    return workload(
        (connection, chunk, index, clients) -> {
          long number = deletes.getAndIncrement();
          if (number >= puts.get()) {
            // S3 would answer 204 all the same.
            throw new IllegalStateException("no object is left to delete");
          }
          connection.delete(prefix + number);
        });
  }

  private Load.Workload workload(Request request) {
    return (index, clients) -> {
      S3Connection connection = new S3Connection(endpoint);
      byte[] chunk = new byte[CHUNK_BYTES];
      return new Load.Client() {
        @Override
        public void request() throws IOException {
          request.send(connection, chunk, index, clients);
        }

        @Override
        public void close() throws IOException {
          connection.close();
        }
      };
    };
  }

  private long sizeBytes() {
    return (long) seeds.length * CHUNK_BYTES;
  }

  private void check(int number, byte[] chunk) throws IOException {
    ByteBuffer words = ByteBuffer.wrap(chunk).order(ByteOrder.LITTLE_ENDIAN);
    for (int at = 0; at < CHUNK_BYTES; at += Long.BYTES) {
      if (words.getLong(at) != word(seeds[number], at)) {
        throw new IOException("chunk " + number + " differs from its last acknowledged write");
      }
    }
  }

  static byte[] randomize(byte[] chunk) {
    return generate(ThreadLocalRandom.current().nextLong(), chunk);
  }

  private static byte[] generate(long seed, byte[] chunk) {
    ByteBuffer words = ByteBuffer.wrap(chunk).order(ByteOrder.LITTLE_ENDIAN);
    for (int at = 0; at < CHUNK_BYTES; at += Long.BYTES) {
      words.putLong(at, word(seed, at));
    }
    return chunk;
  }

  /** The eight bytes at an offset of a chunk, by SplitMix64's mixing function. */
  private static long word(long seed, int offsetBytes) {
    long bits = (seed * CHUNK_BYTES + offsetBytes + 1) * 0x9e3779b97f4a7c15L;
    bits = (bits ^ (bits >>> 30)) * 0xbf58476d1ce4e5b9L;
    bits = (bits ^ (bits >>> 27)) * 0x94d049bb133111ebL;
    return bits ^ (bits >>> 31);
  }
}
