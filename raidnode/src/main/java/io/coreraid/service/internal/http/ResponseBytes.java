package io.coreraid.service.internal.http;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerResponse;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/**
 * A response's body as a blocking stream. It is sent in slices, each of which waits until the
 * socket has taken the previous slice. Not even the headers are sent until the first slice is full,
 * so an early failure can still get an error response.
 */
public final class ResponseBytes extends BulkOutput {
  private static final int SLICE_BYTES = 128 << 10;

  private final Exchange exchange;
  private final HttpServerResponse response;
  private final int status;
  private final long length;
  private Buffer slice = Buffer.buffer();
  private CompletableFuture<?> previous = CompletableFuture.completedFuture(true);

  ResponseBytes(Exchange exchange, HttpServerResponse response, int status, long length) {
    this.exchange = exchange;
    this.response = response;
    this.status = status;
    this.length = length;
  }

  @Override
  public void write(byte[] bytes, int offset, int count) throws IOException {
    for (int done = 0; done < count; ) {
      if (slice.length() == SLICE_BYTES) {
        send(false);
        slice = Buffer.buffer(SLICE_BYTES);
      }
      int part = Math.min(count - done, SLICE_BYTES - slice.length());
      slice.appendBytes(bytes, offset + done, part);
      done += part;
    }
  }

  /** Completes the response. Without this, the client sees it cut short. */
  public void finish() throws IOException {
    send(true);
    awaitPrevious();
  }

  private void send(boolean last) throws IOException {
    awaitPrevious();
    if (!exchange.hasAnswered()) {
      exchange.writeHead(status, length);
    }
    exchange.countSent(slice.length());
    previous =
        (last ? response.end(slice) : response.write(slice))
            .toCompletionStage()
            .toCompletableFuture();
  }

  private void awaitPrevious() throws IOException {
    try {
      previous.get(exchange.timeout().toMillis(), TimeUnit.MILLISECONDS);
    } catch (ExecutionException | TimeoutException e) {
      throw new HttpError(400, "RequestTimeout", "the client stopped reading");
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException();
    }
  }
}
