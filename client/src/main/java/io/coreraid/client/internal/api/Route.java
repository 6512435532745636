package io.coreraid.client.internal.api;

import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * The HTTP method and path of a {@link Request}. A POST with a JSON body carries the request's
 * fields in that body, and any other request carries them as query parameters. A field may be left
 * out if it is nullable or a boolean.
 */
@Retention(RetentionPolicy.RUNTIME)
@Target(ElementType.TYPE)
public @interface Route {
  /** The media type of a request's or a response's body. */
  enum Media {
    JSON("application/json"),
    FRAMES("application/x-coreraid-frames"),
    BYTES("application/octet-stream"),
    TEXT("text/plain");

    private final String type;

    Media(String type) {
      this.type = type;
    }

    public String type() {
      return type;
    }
  }

  /**
   * The method and the path under {@link Api#V1}, such as {@code GET jobs/{id}}. A final {@code
   * {id}} stands for the request's field {@code id}.
   */
  String at();

  String summary();

  /** The media type of the request's body. Only a POST has a body. */
  Media body() default Media.JSON;

  Media answer() default Media.JSON;

  /**
   * Whether the caller must authenticate. False only if the response is safe to show to anybody.
   */
  boolean needsKey() default true;
}
