package io.coreraid.service.internal.http;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.codec.internal.plan.Range;
import io.netty.buffer.Unpooled;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.internal.buffer.BufferInternal;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/**
 * A response's body as a blocking stream. Small writes are collected, and a large one goes from the
 * caller's own buffer and waits until the socket has taken it. Not even the headers are sent before
 * that, so an early failure can still get an error response.
 */
public final class ResponseBytes extends BulkOutput {
  private static final int SLICE_BYTES = 128 << 10;

  /** A client must take this much within the timeout. */
  private static final int PROGRESS_BYTES = 256 << 10;

  private final Exchange exchange;
  private final HttpServerResponse response;
  private final int status;
  private final long length;
  private Buffer slice = Buffer.buffer();
  private long sent;

  ResponseBytes(Exchange exchange, HttpServerResponse response, int status, long length) {
    this.exchange = exchange;
    this.response = response;
    this.status = status;
    this.length = length;
  }

  @Override
  public void write(ByteBuffer bytes) throws IOException {
    if (slice.length() > 0 && slice.length() + bytes.limit() > SLICE_BYTES) {
      send(List.of(slice), false);
      slice = Buffer.buffer();
    }
    if (bytes.limit() < SLICE_BYTES) {
      slice.appendBuffer(wrap(bytes));
      return;
    }
    send(
        new Range(0, bytes.limit())
            .split(PROGRESS_BYTES).stream()
                .map(part -> wrap(bytes.slice(part.start(), part.length())))
                .toList(),
        sent + bytes.limit() == length);
  }

  /** Completes the response. Without this, the client sees it cut short. */
  public void finish() throws IOException {
    if (!response.ended()) {
      send(List.of(slice), true);
    }
  }

  private static Buffer wrap(ByteBuffer bytes) {
    return BufferInternal.buffer(Unpooled.wrappedBuffer(bytes));
  }

  private void send(List<Buffer> parts, boolean last) throws IOException {
    if (!exchange.hasAnswered()) {
      exchange.writeHead(status, length);
    }
    List<CompletableFuture<?>> writes = new ArrayList<>();
    try {
      for (Buffer part : parts) {
        exchange.countSent(part.length());
        sent += part.length();
        boolean ends = last && writes.size() == parts.size() - 1;
        writes.add(
            (ends ? response.end(part) : response.write(part))
                .toCompletionStage()
                .toCompletableFuture());
      }
      await(writes);
    } finally {
      if (!writes.stream().allMatch(CompletableFuture::isDone)) {
        // The buffer will soon hold someone else's bytes, so the socket must have let go of it.
        exchange.cut();
        writes.forEach(write -> write.handle((done, failure) -> true).join());
      }
    }
  }

  /** Sleeps until the last has ended, and asks for progress only after each timeout. */
  private void await(List<CompletableFuture<?>> writes) throws IOException {
    CompletableFuture<?> all = CompletableFuture.allOf(writes.toArray(CompletableFuture<?>[]::new));
    for (long before = -1, done = 0; done > before; ) {
      try {
        all.get(exchange.timeout().toMillis(), TimeUnit.MILLISECONDS);
        return;
      } catch (TimeoutException e) {
        before = done;
        done = writes.stream().filter(CompletableFuture::isDone).count();
      } catch (ExecutionException e) {
        break;
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
        throw new InterruptedIOException();
      }
    }
    throw new HttpError(400, "RequestTimeout", "the client stopped reading");
  }
}
