package io.coreraid.service.internal.http;

import java.io.IOException;
import java.util.HashMap;
import java.util.Map;

/** An error to send to the client, with an HTTP status and an error code in the style of S3's. */
public final class HttpError extends IOException {
  private static final long serialVersionUID = 1;

  private final int status;
  private final String code;
  private final transient Map<String, String> headers = new HashMap<>();

  public HttpError(int status, String code, String message) {
    super(message);
    this.status = status;
    this.code = code;
  }

  public static HttpError invalid(String message) {
    return new HttpError(400, "InvalidArgument", message);
  }

  public static HttpError denied(String code, String message) {
    return new HttpError(403, code, message);
  }

  public static HttpError notImplemented(String what) {
    return new HttpError(501, "NotImplemented", what + " is not supported");
  }

  /** Adds headers to the response, and returns this error. */
  public HttpError withHeaders(Map<String, String> more) {
    headers.putAll(more);
    return this;
  }

  public Map<String, String> headers() {
    return Map.copyOf(headers);
  }

  public int status() {
    return status;
  }

  public String code() {
    return code;
  }
}
