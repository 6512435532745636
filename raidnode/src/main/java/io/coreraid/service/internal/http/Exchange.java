package io.coreraid.service.internal.http;

import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.net.impl.ConnectionBase;
import java.io.InputStream;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;

/** One request and its response. One thread uses it at a time. */
public final class Exchange {
  private final HttpServerRequest request;
  private final RequestBytes body;
  private final Map<String, String> headers = new TreeMap<>();
  private final Map<String, String> responseHeaders = new LinkedHashMap<>();
  private Duration timeout;
  private int status;
  private long sent;

  /** On the event loop. */
  Exchange(HttpServerRequest request, Context context, Duration timeout) {
    this.request = request;
    this.timeout = timeout;
    body = new RequestBytes(request, context, this::timeout);
    request.response().closeHandler(none -> body.end(true));
    request
        .headers()
        .forEach(
            (name, value) ->
                headers.merge(
                    name.toLowerCase(Locale.ROOT), value, (first, next) -> first + "," + next));
  }

  public String method() {
    return request.method().name();
  }

  public boolean isRead() {
    return method().equals("GET") || method().equals("HEAD");
  }

  /** As it was sent, with a character for each byte. */
  public String rawPath() {
    return Objects.toString(request.path(), "");
  }

  public String rawQuery() {
    return Objects.toString(request.query(), "");
  }

  /** By their lower-case names. Repeated ones are joined by commas. */
  public Map<String, String> headers() {
    return Collections.unmodifiableMap(headers);
  }

  public InputStream body() {
    return body;
  }

  /** Sets how long the client may go without sending or taking a byte. */
  public void setTimeout(Duration limit) {
    timeout = limit;
  }

  public void setHeader(String name, String value) {
    responseHeaders.put(name, value);
  }

  /** Forgets the headers that were meant for another answer. */
  public void clearHeaders() {
    responseHeaders.clear();
  }

  /** Answers with no body, or to a HEAD with the length that a body would have. */
  public void sendHead(int newStatus, long length) {
    writeHead(newStatus, length);
    end(Buffer.buffer());
  }

  /** Answers without waiting. */
  public void send(int newStatus, String type, String text) {
    Buffer bytes = Buffer.buffer(text);
    setHeader("Content-Type", type);
    writeHead(newStatus, bytes.length());
    end(method().equals("HEAD") ? Buffer.buffer() : bytes);
  }

  /** Answers with a body of this length, or -1 if that is unknown. */
  public ResponseBytes stream(int newStatus, long length) {
    return new ResponseBytes(this, request.response(), newStatus, length);
  }

  public boolean hasAnswered() {
    return status != 0;
  }

  public int status() {
    return status;
  }

  public long bytesReceived() {
    return body.received();
  }

  public long bytesSent() {
    return sent;
  }

  Duration timeout() {
    return timeout;
  }

  void countSent(int bytes) {
    sent += bytes;
  }

  void writeHead(int newStatus, long length) {
    HttpServerResponse response = request.response();
    responseHeaders.forEach(response::putHeader);
    response
        .setStatusCode(newStatus)
        .putHeader("Date", HttpDates.format(Instant.now()))
        .putHeader("X-Content-Type-Options", "nosniff");
    if (length < 0) {
      response.setChunked(true);
    } else if (newStatus != 204 && newStatus != 304) {
      response.putHeader("Content-Length", Long.toString(length));
    }
    if (body.isWithheld()) {
      response.putHeader("Connection", "close");
    }
    status = newStatus;
  }

  /** Breaks the connection if the answer is incomplete, so that it cannot pass for whole. */
  void finish() {
    body.discard();
    if (!request.response().ended()) {
      cut(request.connection());
    }
  }

  /** Closes at once. Vert.x's own close waits for its writes, which a client need never read. */
  @SuppressWarnings("FutureReturnValueIgnored") // Nothing more can be done if closing fails.
  static void cut(HttpConnection connection) {
    ((ConnectionBase) connection).channelHandlerContext().close();
  }

  private void end(Buffer bytes) {
    countSent(bytes.length());
    boolean close = body.isWithheld();
    request
        .response()
        .end(bytes)
        .onComplete(
            done -> {
              if (close) {
                request.connection().close();
              }
            });
  }
}
