package io.coreraid.store.internal.attributes;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.UserAttributes;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.versions.ObjectLock;
import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * A change to objects' user attributes and collections. It makes no new version, and leaves the
 * objects' times and ETags unchanged.
 */
public record AttributeChange(
    Map<String, AttributeValue> set, Set<String> unset, Set<String> join, Set<String> leave) {

  private static final int MAX_PER_OBJECT = 256;

  public static AttributeChange setting(Map<String, AttributeValue> values) {
    return new AttributeChange(values, Set.of(), Set.of(), Set.of());
  }

  /**
   * Parses a change from command-line text. An assignment is {@code KEY=VALUE} or {@code
   * KEY:TYPE=VALUE}.
   */
  public static AttributeChange parse(
      List<String> assignments, List<String> unset, List<String> join, List<String> leave)
      throws StoreException {
    AttributeChange change =
        new AttributeChange(new HashMap<>(), new HashSet<>(), new HashSet<>(), new HashSet<>());
    for (String assignment : assignments) {
      change.assign(assignment);
    }
    for (String key : unset) {
      change.unset.add(AttributeKey.requireOwn(key));
    }
    for (String name : join) {
      change.join.add(collection(name));
    }
    for (String name : leave) {
      change.leave.add(collection(name));
    }
    return change;
  }

  static String collection(String name) throws StoreException {
    if (!name.matches("[\\w.-]{1,64}")) {
      throw new StoreException.Invalid(
          "a collection's name is 1 to 64 letters, digits, dots, hyphens and underscores");
    }
    return name;
  }

  /**
   * Applies this change to an object, and returns whether the object's metadata changed. The caller
   * must have claimed the object.
   */
  boolean apply(Transaction transaction, String bucket, ObjectEntry object) throws IOException {
    Metadata old = object.metadata();
    Map<String, AttributeValue> attributes = new HashMap<>(old.userAttributes().attributes());
    attributes.keySet().removeAll(unset);
    attributes.putAll(set);
    Set<String> collections = new HashSet<>(old.userAttributes().collections());
    collections.removeAll(leave);
    collections.addAll(join);
    if (Math.max(attributes.size(), collections.size()) > MAX_PER_OBJECT) {
      throw new StoreException.Invalid(
          "'"
              + object.name()
              + "' can have at most "
              + MAX_PER_OBJECT
              + " attributes, and be in as many collections");
    }
    // A key has only one value, so setting or unsetting it removes S3 metadata or a tag of the same
    // name.
    Map<String, String> fields = new HashMap<>(old.fields());
    fields
        .keySet()
        .removeIf(
            field ->
                UserAttributes.keyOf(field)
                    .filter(key -> set.containsKey(key) || unset.contains(key))
                    .isPresent());
    Metadata changed =
        new Metadata(old.etag(), fields, new UserAttributes(attributes, collections));
    if (old.fields().keySet().stream()
        .anyMatch(field -> field.startsWith(Metadata.USER) && !fields.containsKey(field))) {
      ObjectLock.requireUnlocked(transaction.snapshot(), object, false);
    }
    if (!changed.equals(old)) {
      transaction.catalog().putObject(bucket, object.with(changed));
    }
    return !changed.equals(old);
  }

  private void assign(String assignment) throws StoreException {
    String[] sides = assignment.split("=", 2);
    if (sides.length < 2) {
      throw new StoreException.Invalid("'" + assignment + "' is not KEY=VALUE or KEY:TYPE=VALUE");
    }
    AttributeKey key = AttributeKey.parse(sides[0]);
    if (set.put(key.name(), key.valueOf(sides[1])) != null) {
      throw new StoreException.Invalid(key.name() + " is given twice");
    }
  }
}
