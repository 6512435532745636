package io.coreraid.benchmark;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;

/** Puts of new objects of 1 MiB, and checked gets of the first {@link #OBJECTS} of them. */
record BulkWorkloads(S3Connection.Endpoint endpoint, AtomicInteger next) {
  static final int OBJECTS = 512;
  private static final int MIB = 1 << 20;

  BulkWorkloads(S3Connection.Endpoint endpoint) {
    this(endpoint, new AtomicInteger());
  }

  private interface Request {
    void send(S3Connection connection, byte[] bytes) throws IOException;
  }

  /** Each client has a mebibyte of its own. */
  private Load.Workload clients(Request request) {
    return (index, clients) -> {
      S3Connection connection = new S3Connection(endpoint);
      byte[] bytes = noise();
      return new Load.Client() {
        @Override
        public void request() throws IOException {
          request.send(connection, bytes);
        }

        @Override
        public void close() throws IOException {
          connection.close();
        }
      };
    };
  }

  /** Objects differ in their first bytes, which are their numbers. */
  Load.Workload puts() {
    return clients(
        (connection, bytes) -> {
          int number = next.getAndIncrement();
          ByteBuffer.wrap(bytes).putInt(number);
          connection.beginPut("/default/" + number, MIB).write(bytes);
          connection.finish(200);
        });
  }

  Load.Workload gets() {
    byte[] expected = noise();
    return clients(
        (connection, bytes) -> {
          int number = ThreadLocalRandom.current().nextInt(OBJECTS);
          connection.beginGet("/default/" + number, MIB);
          connection.read(bytes);
          if (ByteBuffer.wrap(bytes).getInt() != number
              || !Arrays.equals(bytes, 4, MIB, expected, 4, MIB)) {
            throw new IOException("object " + number + " is wrong");
          }
        });
  }

  private static byte[] noise() {
    byte[] bytes = new byte[MIB];
    new SplittableRandom(1).nextBytes(bytes);
    return bytes;
  }
}
