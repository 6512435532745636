package io.coreraid.client.internal.api;

import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Where a service takes a {@link Request}. A POST with a JSON body has the fields there, and any
 * other request has them as query parameters. A field may be left out if it is nullable or a
 * boolean.
 */
@Retention(RetentionPolicy.RUNTIME)
@Target(ElementType.TYPE)
public @interface Route {
  /** What a body holds. */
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
   * The method, and the path under {@link Api#V1}. A last element {@code {id}} is the field {@code
   * id}.
   */
  String at();

  String summary();

  /** For a POST. */
  Media body() default Media.JSON;

  Media answer() default Media.JSON;

  /** False only for what anybody may know. */
  boolean needsKey() default true;
}
