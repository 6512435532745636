package io.coreraid.store.internal.schema;

import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/** Describes a field of a request or a result to the clients that see it as JSON. */
@Retention(RetentionPolicy.RUNTIME)
@Target(ElementType.RECORD_COMPONENT)
public @interface Doc {
  String value() default "";

  /** The allowed values of a text field; empty if they are not listed. */
  String[] oneOf() default {};
}
