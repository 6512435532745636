package io.coreraid.service.internal.nbd;

import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.client.internal.api.ImageApi;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;

/**
 * Serves one connection's requests. The thread that reads them also makes the changes, which only
 * fill a buffer. Reads and the replies to flushes run on other threads, and may end in any order.
 */
final class Transmission {
  private static final int THREADS = 16;
  private static final int PIECE_BYTES = 1 << 20;

  /** Requests in flight may hold this much memory. Each counts as at least {@link #LEAST_BYTES}. */
  private static final int FLIGHT_BYTES = 64 << 20;

  private static final int LEAST_BYTES = 128 << 10;

  /** Part of the answer to a request. */
  private interface Work {
    void run() throws IOException;
  }

  private final Wire wire;
  private final Disk disk;
  private final Handshake.Terms terms;
  private final Replies replies;
  private final Consumer<String> warnings;
  private final Semaphore flight = new Semaphore(FLIGHT_BYTES);
  private final ExecutorService workers = Executors.newFixedThreadPool(THREADS);
  private final AtomicReference<String> lastWarning = new AtomicReference<>("");

  Transmission(Wire wire, Disk disk, Handshake.Terms terms, Consumer<String> warnings) {
    this.wire = wire;
    this.disk = disk;
    this.terms = terms;
    this.warnings = warnings;
    replies = new Replies(wire, terms.structured());
  }

  /** Returns or throws once the client has left and every request has been answered. */
  void run() throws IOException {
    try (Buffers buffers = new Buffers()) {
      ByteBuffer piece = buffers.take(PIECE_BYTES);
      for (NbdRequest request = NbdRequest.read(wire);
          request.type() != NbdRequest.DISCONNECT;
          request = NbdRequest.read(wire)) {
        int error = request.check(disk.size(), terms);
        if (error == 0) {
          start(request, piece);
        } else {
          replies.status(request, error);
          wire.skip(request.type() == NbdRequest.WRITE ? request.length() : 0);
        }
      }
    } finally {
      flight.acquireUninterruptibly(FLIGHT_BYTES);
      workers.shutdown();
    }
  }

  @SuppressWarnings("FutureReturnValueIgnored") // A failure goes to the client.
  private void start(NbdRequest request, ByteBuffer piece) throws IOException {
    if (request.type() == NbdRequest.READ) {
      int cost = Math.max(LEAST_BYTES, 2 * (int) request.length());
      flight.acquireUninterruptibly(cost);
      answerLater(cost, () -> read(request));
    } else if (request.type() == NbdRequest.BLOCK_STATUS) {
      flight.acquireUninterruptibly(LEAST_BYTES);
      answerLater(LEAST_BYTES, () -> map(request));
    } else {
      int error = change(request, piece);
      if (error == 0 && (request.type() == NbdRequest.FLUSH || request.has(NbdRequest.FLAG_FUA))) {
        flight.acquireUninterruptibly(LEAST_BYTES);

        disk.flush()
            .whenComplete(
                (done, failure) ->
                    answerLater(
                        LEAST_BYTES,
                        () -> replies.status(request, failure == null ? 0 : errorFor(failure))));
      } else {
        replies.status(request, error);
      }
    }
  }

  /** Makes a change, and returns its error. A payload is read to its end even after an error. */
  private int change(NbdRequest request, ByteBuffer piece) throws IOException {
    if (request.type() == NbdRequest.FLUSH) {
      return 0;
    }
    if (request.type() != NbdRequest.WRITE && !request.has(NbdRequest.FLAG_NO_HOLE)) {
      return attempt(() -> disk.punch(request.offset(), request.length()));
    }
    int error = 0;
    for (long done = 0; done < request.length(); done += PIECE_BYTES) {
      long offset = request.offset() + done;
      ByteBuffer bytes = piece.slice(0, (int) Math.min(PIECE_BYTES, request.length() - done));
      if (request.type() == NbdRequest.WRITE) {
        wire.read(bytes);
      } else {
        Buffers.clear(bytes, 0, bytes.limit());
      }
      error = error != 0 ? error : attempt(() -> disk.write(offset, bytes));
    }
    return error;
  }

  private void read(NbdRequest request) throws IOException {
    try (Buffers buffers = new Buffers()) {
      List<ByteBuffer> parts = new ArrayList<>();
      int error =
          attempt(
              () -> {
                for (long done = 0; done < request.length(); done += Buffers.MAX_BYTES) {
                  ByteBuffer part =
                      buffers.take((int) Math.min(Buffers.MAX_BYTES, request.length() - done));
                  disk.read(request.offset() + done, part);
                  parts.add(part);
                }
              });
      if (error == 0) {
        replies.data(request, parts);
      } else {
        replies.status(request, error);
      }
    }
  }

  private void map(NbdRequest request) throws IOException {
    List<ImageApi.Image> found = new ArrayList<>();
    int error = attempt(() -> found.add(disk.map(request.offset(), request.length())));
    if (error == 0) {
      replies.extents(request, found.get(0));
    } else {
      replies.status(request, error);
    }
  }

  private void answerLater(int cost, Work answer) {
    workers.execute(
        () -> {
          try {
            answer.run();
          } catch (IOException e) {
            // The client has gone, which the reading thread notices too.
          } finally {
            flight.release(cost);
          }
        });
  }

  /** Runs work on the disk, and returns its error. Every request must be answered. */
  private int attempt(Work work) {
    try {
      work.run();
      return 0;
    } catch (IOException | RuntimeException | OutOfMemoryError e) {
      return errorFor(e);
    }
  }

  private int errorFor(Throwable failure) {
    String message =
        failure instanceof IOException cause ? Failures.describe(cause) : failure.toString();
    if (!lastWarning.getAndSet(message).equals(message)) {
      warnings.accept(message);
    }
    // QEMU pauses its guest at ENOSPC, which suits a store that is full or short of nodes.
    return failure instanceof StoreException.Refused && !terms.readOnly()
        ? NbdRequest.ENOSPC
        : NbdRequest.EIO;
  }
}
