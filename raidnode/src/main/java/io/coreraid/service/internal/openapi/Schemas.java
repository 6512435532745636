package io.coreraid.service.internal.openapi;

import static java.util.Map.entry;
import static java.util.Objects.requireNonNull;

import com.google.gson.JsonElement;
import com.google.gson.reflect.TypeToken;
import io.coreraid.client.internal.api.JobApi;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.client.internal.protocol.Problem;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.attributes.AttributeQueries;
import io.coreraid.store.internal.bookings.Booking;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.health.Status;
import io.coreraid.store.internal.health.Survey;
import io.coreraid.store.internal.objects.Inspect;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.schema.Doc;
import java.lang.invoke.MethodType;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.RecordComponent;
import java.lang.reflect.Type;
import java.lang.reflect.TypeVariable;
import java.time.Instant;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** The JSON schemas of Java types, as {@link Json} writes them. */
final class Schemas {
  private static final Map<String, Object> INTEGER = Map.of("type", "integer", "format", "int64");
  private static final Map<Class<?>, Map<String, Object>> PLAIN =
      Map.of(
          String.class,
          Map.of("type", "string"),
          Boolean.class,
          Map.of("type", "boolean"),
          Integer.class,
          INTEGER,
          Long.class,
          INTEGER,
          Double.class,
          Map.of("type", "number"),
          Instant.class,
          Map.of("type", "string", "format", "date-time"));

  /**
   * The schemas that have names. Generated clients call their types so, and thus a name never
   * changes.
   */
  private static final Map<TypeToken<?>, String> NAMES =
      Map.ofEntries(
          entry(TypeToken.get(AttributeQueries.Described.class), "Described"),
          entry(TypeToken.get(Booking.class), "Booking"),
          entry(TypeToken.get(Cell.class), "Cell"),
          entry(TypeToken.get(Health.class), "Health"),
          entry(TypeToken.get(Inspect.BlockInfo.class), "Block"),
          entry(TypeToken.get(Inspect.GroupInfo.class), "Group"),
          entry(TypeToken.get(JobApi.JobInfo.class), "Job"),
          entry(TypeToken.get(ObjectSummary.class), "Object"),
          entry(TypeToken.getParameterized(Outcome.class, JsonElement.class), "Outcome"),
          entry(TypeToken.get(Problem.class), "Problem"),
          entry(TypeToken.get(Shape.class), "Code"),
          entry(TypeToken.get(Status.NodeInfo.class), "Node"),
          entry(TypeToken.get(Status.Result.class), "Status"),
          entry(TypeToken.get(Survey.class), "Survey"));

  private final Set<Class<?>> answers;
  private final Map<String, Object> components = new TreeMap<>();

  /**
   * Takes the records that are sent as whole responses. The schema of each of these {@code answers}
   * gains an optional {@code warnings} field.
   */
  Schemas(Set<Class<?>> answers) {
    this.answers = answers;
  }

  /** Returns the named schemas that have been referred to so far. */
  Map<String, Object> components() {
    return components;
  }

  Map<String, Object> of(Type type) {
    String name = NAMES.get(TypeToken.get(type));
    return name == null ? define(type) : named(name, define(type));
  }

  /** Makes a schema a component, and returns a reference to it. */
  Map<String, Object> named(String name, Map<String, Object> schema) {
    components.put(name, schema);
    return Map.of("$ref", "#/components/schemas/" + name);
  }

  private Map<String, Object> define(Type type) {
    Class<?> raw = MethodType.methodType(TypeToken.get(type).getRawType()).wrap().returnType();
    if (raw.isRecord()) {
      return object(type, field -> !Json.isNullable(field));
    }
    if (raw.isEnum()) {
      return Map.of(
          "type",
          "string",
          "enum",
          Stream.of(raw.getEnumConstants()).map(Object::toString).toList());
    }
    if (Collection.class.isAssignableFrom(raw)) {
      return Map.of("type", "array", "items", of(lastArgument(type)));
    }
    if (Map.class.isAssignableFrom(raw) || JsonElement.class.isAssignableFrom(raw)) {
      return Map.of(
          "type",
          "object",
          "additionalProperties",
          type instanceof ParameterizedType ? of(lastArgument(type)) : true);
    }
    return requireNonNull(PLAIN.get(raw), () -> "no schema for " + type);
  }

  /** A field's schema, with its {@link Doc}. */
  Map<String, Object> of(RecordComponent field, Type type) {
    Map<String, Object> schema = new TreeMap<>(of(type));
    Doc doc = field.getAnnotation(Doc.class);
    // OpenAPI 3.0 allows no other key beside $ref.
    if (doc != null && !doc.value().isEmpty() && !schema.containsKey("$ref")) {
      schema.put("description", doc.value());
    }
    if (doc != null && doc.oneOf().length > 0) {
      schema.put("enum", List.of(doc.oneOf()));
    }
    return schema;
  }

  /**
   * Returns the schema of a record. A generic record must have one type parameter, used directly as
   * a field's type.
   */
  Map<String, Object> object(Type type, Predicate<RecordComponent> isRequired) {
    Class<?> raw = TypeToken.get(type).getRawType();
    Map<String, Object> properties = new LinkedHashMap<>();
    for (RecordComponent field : raw.getRecordComponents()) {
      properties.put(
          field.getName(),
          of(
              field,
              field.getGenericType() instanceof TypeVariable<?>
                  ? lastArgument(type)
                  : field.getGenericType()));
    }
    if (answers.contains(raw)) {
      properties.putIfAbsent("warnings", Map.of("type", "array", "items", of(String.class)));
    }
    List<String> required =
        Stream.of(raw.getRecordComponents())
            .filter(isRequired)
            .map(RecordComponent::getName)
            .toList();
    return required.isEmpty()
        ? Map.of("type", "object", "properties", properties)
        : Map.of("type", "object", "required", required, "properties", properties);
  }

  private static Type lastArgument(Type type) {
    Type[] arguments = ((ParameterizedType) type).getActualTypeArguments();
    return arguments[arguments.length - 1];
  }
}
