package io.coreraid.client.internal.api;

import static java.util.Objects.requireNonNull;

import com.google.gson.reflect.TypeToken;
import io.coreraid.store.internal.engine.Outcome;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.RecordComponent;
import java.lang.reflect.Type;
import java.util.List;

/**
 * The HTTP form of a {@link Request}, derived from its record and {@link Route}. The service, the
 * client and the OpenAPI document all use it.
 */
public record Declaration(Class<?> type, Route route) {
  /** The query parameter that makes a change return its plan and alter nothing. */
  public static final String DRY_RUN = "dryRun";

  /** The request field that fills {@code {id}} at the end of a path. */
  public static final String ID = "id";

  /**
   * The request field that names a bucket. If a query string omits it, the default bucket is used.
   */
  public static final String BUCKET = "bucket";

  /**
   * Checks that a query is a GET and any other operation a POST, because a read-only key may send
   * any GET.
   */
  public Declaration {
    String method = Operation.Query.class.isAssignableFrom(type) ? "GET " : "POST ";
    if (Operation.class.isAssignableFrom(type) && !route.at().startsWith(method)) {
      throw new IllegalArgumentException(type.getName() + " must be a " + method.strip());
    }
  }

  public static Declaration of(Class<?> type) {
    return new Declaration(
        type,
        requireNonNull(type.getAnnotation(Route.class), () -> type.getName() + " has no route"));
  }

  public String method() {
    return route.at().substring(0, route.at().indexOf(' '));
  }

  /** Returns the path relative to {@link Api#V1}. */
  public String path() {
    return route.at().substring(route.at().indexOf(' ') + 1);
  }

  /** Whether the request is an operation other than a query, and so takes {@link #DRY_RUN}. */
  public boolean isChange() {
    return Operation.class.isAssignableFrom(type) && !Operation.Query.class.isAssignableFrom(type);
  }

  public boolean startsAJob() {
    return Operation.LongRunning.class.isAssignableFrom(type);
  }

  /** Whether the request's fields are sent as a JSON body rather than as query parameters. */
  public boolean hasJsonBody() {
    return method().equals("POST") && route.body() == Route.Media.JSON;
  }

  public boolean isInPath(String field) {
    return field.equals(ID) && path().endsWith("{" + ID + "}");
  }

  public List<RecordComponent> fields() {
    return List.of(type.getRecordComponents());
  }

  /** The names of the query parameters that the request takes. */
  public List<String> parameters() {
    if (hasJsonBody()) {
      return isChange() ? List.of(DRY_RUN) : List.of();
    }
    return fields().stream().map(RecordComponent::getName).filter(name -> !isInPath(name)).toList();
  }

  /** Returns the type argument {@code R} of the record's {@link Request}. */
  public Type resultType() {
    return ((ParameterizedType) type.getGenericInterfaces()[0]).getActualTypeArguments()[0];
  }

  /** Returns the type {@code Outcome<R>}: a change's result together with its block I/O. */
  public Type outcomeType() {
    return TypeToken.getParameterized(Outcome.class, resultType()).getType();
  }

  /**
   * Returns the type of the JSON response: a job for a long-running operation, an outcome for any
   * other change, and otherwise the bare result.
   */
  public Type answerType() {
    return startsAJob() ? JobApi.JobInfo.class : isChange() ? outcomeType() : resultType();
  }
}
