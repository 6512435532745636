package io.coreraid.service.internal.http;

import io.coreraid.blocks.internal.io.BulkInput;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/**
 * A request's body as a blocking stream. Reading from the socket pauses once {@code HIGH_BYTES} are
 * buffered, and resumes below half of that.
 */
final class RequestBytes extends BulkInput {
  private static final int HIGH_BYTES = 256 << 10;

  private final HttpServerRequest request;
  private final Context context;
  private final Supplier<Duration> timeout;
  private final Deque<Buffer> waiting = new ArrayDeque<>();
  private int waitingBytes;
  private int position;
  private long received;
  private boolean awaitsContinue;
  private boolean paused;
  private boolean ended;
  private boolean broken;
  private boolean discarding;

  /** Must be called on the event loop. */
  RequestBytes(HttpServerRequest request, Context context, Supplier<Duration> timeout) {
    this.request = request;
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
    waiting.clear();
    resume();
  }

  synchronized void end(boolean failed) {
    broken |= failed && !ended;
    ended = true;
    notifyAll();
  }

  @Override
  public int read(byte[] into, int offset, int length) throws IOException {
    if (takeContinue()) {
      request.response().writeContinue();
    }
    return take(into, offset, length);
  }

  private synchronized boolean takeContinue() {
    boolean owed = awaitsContinue;
    awaitsContinue = false;
    return owed;
  }

  private synchronized int take(byte[] into, int offset, int length) throws IOException {
    awaitBytes();
    Buffer first = waiting.peek();
    if (first == null) {
      return -1;
    }
    int count = Math.min(length, first.length() - position);
    first.getBytes(position, position + count, into, offset);
    position += count;
    waitingBytes -= count;
    if (position == first.length()) {
      waiting.pop();
      position = 0;
    }
    if (waitingBytes < HIGH_BYTES / 2) {
      resume();
    }
    return count;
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
    boolean full;
    synchronized (this) {
      received += bytes.length();
      if (discarding || bytes.length() == 0) {
        return;
      }
      waiting.add(bytes);
      waitingBytes += bytes.length();
      full = waitingBytes >= HIGH_BYTES && !paused;
      paused |= full;
      notifyAll();
    }
    if (full) {
      request.pause();
    }
  }

  private void resume() {
    if (paused) {
      paused = false;
      context.runOnContext(none -> request.resume());
    }
  }
}
