package io.coreraid.service.internal.http;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.netty.buffer.Unpooled;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.internal.buffer.BufferInternal;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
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
      send(slice, false);
      slice = Buffer.buffer();
    }
    Buffer wrapped = BufferInternal.buffer(Unpooled.wrappedBuffer(bytes));
    if (bytes.limit() < SLICE_BYTES) {
      slice.appendBuffer(wrapped);
    } else {
      send(wrapped, sent + bytes.limit() == length);
    }
  }

  /** Completes the response. Without this, the client sees it cut short. */
  public void finish() throws IOException {
    if (!response.ended()) {
      send(slice, true);
    }
  }

  private void send(Buffer bytes, boolean last) throws IOException {
    if (!exchange.hasAnswered()) {
      exchange.writeHead(status, length);
    }
    exchange.countSent(bytes.length());
    sent += bytes.length();
    CompletableFuture<?> taken =
        (last ? response.end(bytes) : response.write(bytes))
            .toCompletionStage()
            .toCompletableFuture();
    try {
      taken.get(exchange.timeout().toMillis(), TimeUnit.MILLISECONDS);
    } catch (ExecutionException | TimeoutException e) {
      throw new HttpError(400, "RequestTimeout", "the client stopped reading");
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException();
    } finally {
      if (!taken.isDone()) {
        // The buffer will soon hold someone else's bytes, so the socket must have let go of it.
        exchange.cut();
        taken.handle((done, failure) -> true).join();
      }
    }
  }
}
