package io.coreraid.service.internal.http;

import java.io.IOException;

/** An error to send to the client, with an HTTP status and an error code in the style of S3's. */
public final class HttpError extends IOException {
  private static final long serialVersionUID = 1;

  private final int status;
  private final String code;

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

  public int status() {
    return status;
  }

  public String code() {
    return code;
  }
}
