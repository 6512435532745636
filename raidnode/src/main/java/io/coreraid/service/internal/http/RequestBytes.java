package io.coreraid.service.internal.http;

import io.coreraid.blocks.internal.io.BulkInput;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.internal.buffer.BufferInternal;
import io.vertx.core.net.impl.VertxConnection;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/**
 * A request's body as a blocking stream, which lends the socket's own buffers. Reading from the
 * socket pauses once {@code HIGH_CHUNKS} of them wait, and resumes at half of that.
 */
final class RequestBytes extends BulkInput {
  /** Chunks are counted, and not bytes, since a short one may hold a whole buffer. */
  static final int HIGH_CHUNKS = 4;

  private final HttpServerRequest request;

  /** This is paused, since a paused request would go on to queue 16 more chunks. */
  private final VertxConnection connection;

  private final Context context;
  private final Supplier<Duration> timeout;
  private final Deque<ByteBuf> waiting = new ArrayDeque<>();

  /** The chunk that is being lent. Only the reader touches it, so it is never released in use. */
  private ByteBuf current = Unpooled.EMPTY_BUFFER;

  private long received;
  private boolean awaitsContinue;
  private boolean paused;
  private boolean ended;
  private boolean broken;
  private boolean discarding;

  /** Must be called on the event loop. */
  RequestBytes(HttpServerRequest request, Context context, Supplier<Duration> timeout) {
    this.request = request;
    connection = (VertxConnection) request.connection();
    this.context = context;
    this.timeout = timeout;
    awaitsContinue = "100-continue".equalsIgnoreCase(request.getHeader("expect"));
    request.handler(this::arrive).endHandler(none -> end(false)).exceptionHandler(e -> end(true));
  }

  synchronized long received() {
    return received;
  }

  /**
   * Whether the client is still waiting for {@code 100 Continue} before it sends the body. If so,
   * the connection cannot be reused after the response.
   */
  synchronized boolean isWithheld() {
    return awaitsContinue && !ended;
  }

  /**
   * Reads and drops the rest of the body, since many clients read no response until they have sent
   * the whole request.
   */
  synchronized void discard() {
    discarding = true;
    waiting.forEach(ByteBuf::release);
    waiting.clear();
    resume();
  }

  synchronized void end(boolean failed) {
    broken |= failed && !ended;
    ended = true;
    notifyAll();
  }

  @Override
  public ByteBuffer lend(int max) throws IOException {
    if (!current.isReadable()) {
      current.release();
      current = Unpooled.EMPTY_BUFFER;
      if (takeContinue()) {
        request.response().writeContinue();
      }
      current = takeChunk();
    }
    int count = Math.min(max, current.readableBytes());
    return count == 0 ? END : current.readSlice(count).nioBuffer().slice();
  }

  private synchronized boolean takeContinue() {
    boolean owed = awaitsContinue;
    awaitsContinue = false;
    return owed;
  }

  private synchronized ByteBuf takeChunk() throws IOException {
    awaitBytes();
    ByteBuf first = waiting.isEmpty() ? Unpooled.EMPTY_BUFFER : waiting.pop();
    if (waiting.size() <= HIGH_CHUNKS / 2) {
      resume();
    }
    return first;
  }

  private void awaitBytes() throws IOException {
    long deadline = System.nanoTime() + timeout.get().toNanos();
    while (waiting.isEmpty() && !ended) {
      long left = deadline - System.nanoTime();
      if (left <= 0) {
        throw new HttpError(400, "RequestTimeout", "the client sent nothing for too long");
      }
      try {
        TimeUnit.NANOSECONDS.timedWait(this, left);
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
        throw new InterruptedIOException();
      }
    }
    if (broken) {
      throw new HttpError(400, "IncompleteBody", "the connection closed before the body ended");
    }
  }

  private void arrive(Buffer bytes) {
    ByteBuf chunk = ((BufferInternal) bytes).unwrap();
    boolean full;
    synchronized (this) {
      received += bytes.length();
      if (discarding || bytes.length() == 0) {
        chunk.release();
        return;
      }
      waiting.add(chunk);
      full = waiting.size() >= HIGH_CHUNKS;
      paused |= full;
      notifyAll();
    }
    if (full) {
      connection.doPause();
    }
  }

  private void resume() {
    if (paused) {
      paused = false;
      context.runOnContext(none -> connection.doResume());
    }
  }
}
