package io.coreraid.client.internal.api;

import static java.util.Objects.requireNonNull;

import com.google.gson.reflect.TypeToken;
import io.coreraid.store.internal.engine.Outcome;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.RecordComponent;
import java.lang.reflect.Type;
import java.util.List;

/**
 * What follows from the record that declares a {@link Request}, for the service, the client and the
 * docs.
 */
public record Declaration(Class<?> type, Route route) {
  /** The parameter of a change that asks for a plan in its place. */
  public static final String DRY_RUN = "dryRun";

  /** The field that ends a path. */
  public static final String ID = "id";

  /** The field that is the default bucket if a query leaves it out. */
  public static final String BUCKET = "bucket";

  /**
   * A read-only key may send any GET, so an operation that can change the store must not be one.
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

  /** Under {@link Api#V1}. */
  public String path() {
    return route.at().substring(route.at().indexOf(' ') + 1);
  }

  /** Whether it is an operation that has a dry run. */
  public boolean isChange() {
    return Operation.class.isAssignableFrom(type) && !Operation.Query.class.isAssignableFrom(type);
  }

  public boolean startsAJob() {
    return Operation.LongRunning.class.isAssignableFrom(type);
  }

  /** Whether the fields are a JSON body, and not parameters. */
  public boolean hasJsonBody() {
    return method().equals("POST") && route.body() == Route.Media.JSON;
  }

  public boolean isInPath(String field) {
    return field.equals(ID) && path().endsWith("{" + ID + "}");
  }

  public List<RecordComponent> fields() {
    return List.of(type.getRecordComponents());
  }

  /** The names of the query parameters that it takes. */
  public List<String> parameters() {
    if (hasJsonBody()) {
      return isChange() ? List.of(DRY_RUN) : List.of();
    }
    return fields().stream().map(RecordComponent::getName).filter(name -> !isInPath(name)).toList();
  }

  /** The {@code R} of its {@link Request}. */
  public Type resultType() {
    return ((ParameterizedType) type.getGenericInterfaces()[0]).getActualTypeArguments()[0];
  }

  /** A change's result with its block I/O. */
  public Type outcomeType() {
    return TypeToken.getParameterized(Outcome.class, resultType()).getType();
  }

  /** What the JSON of its answer holds. */
  public Type answerType() {
    return startsAJob() ? JobApi.JobInfo.class : isChange() ? outcomeType() : resultType();
  }
}
