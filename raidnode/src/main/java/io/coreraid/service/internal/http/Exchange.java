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
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.concurrent.ThreadLocalRandom;

/** One request and its response. One thread uses it at a time. */
public final class Exchange {
  private final HttpServerRequest request;
  private final RequestBytes body;
  private final Map<String, String> headers = new TreeMap<>();
  private final Map<String, String> responseHeaders = new LinkedHashMap<>();
  private final Map<String, String> lastingHeaders = new LinkedHashMap<>();
  private final String id =
      HexFormat.of().withUpperCase().toHexDigits(ThreadLocalRandom.current().nextLong());
  private Duration timeout;
  private int status;
  private long sent;

  /** Must be called on the event loop. */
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

  /** Names the request in its response and in the logs. */
  public String id() {
    return id;
  }

  public String clientAddress() {
    return request.remoteAddress() == null ? "" : request.remoteAddress().hostAddress();
  }

  /** The scheme and the host, as the client gave them. */
  public String origin() {
    return (request.isSSL() ? "https://" : "http://") + headers.getOrDefault("host", "");
  }

  /** Sets a header that an error's response keeps too. */
  public void setLastingHeader(String name, String value) {
    lastingHeaders.put(name, value);
  }

  public String method() {
    return request.method().name();
  }

  public boolean isRead() {
    return method().equals("GET") || method().equals("HEAD");
  }

  /** Returns the path as it was sent, not decoded, with one character for each byte. */
  public String rawPath() {
    return Objects.toString(request.path(), "");
  }

  public String rawQuery() {
    return Objects.toString(request.query(), "");
  }

  /**
   * Returns the request's headers by lower-case name. The values of a repeated header are joined by
   * commas.
   */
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

  /** Discards the response headers set so far, so that an error can be sent instead. */
  public void clearHeaders() {
    responseHeaders.clear();
  }

  /**
   * Sends a response with no body. {@code length} is 0, or for a HEAD the length that the body
   * would have.
   */
  public void sendHead(int newStatus, long length) {
    writeHead(newStatus, length);
    end(Buffer.buffer());
  }

  /** Sends a whole response, without waiting for the socket to take it. */
  public void send(int newStatus, String type, String text) {
    Buffer bytes = Buffer.buffer(text);
    setHeader("Content-Type", type);
    writeHead(newStatus, bytes.length());
    end(method().equals("HEAD") ? Buffer.buffer() : bytes);
  }

  /**
   * Returns a stream for a response body of {@code length} bytes, or of unknown length if that is
   * -1.
   */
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
    lastingHeaders.forEach(response::putHeader);
    response.putHeader("x-amz-request-id", id);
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

  /**
   * Discards any unread request body. If the response is incomplete, also breaks the connection, so
   * that the client cannot mistake it for a whole response.
   */
  void finish() {
    body.discard();
    if (!request.response().ended()) {
      cut();
    }
  }

  void cut() {
    cut(request.connection());
  }

  /**
   * Closes a connection at once. Vert.x's own close waits for pending writes, which a client might
   * never read.
   */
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
