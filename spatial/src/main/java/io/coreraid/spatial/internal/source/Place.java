package io.coreraid.spatial.internal.source;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.attributes.AttributeKey;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.Coordinates;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.UserAttributes;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** An object that has a place. */
public record Place(String name, Coordinates point, Set<String> keywords) {
  public static final String DEFAULT_KEY = "location";

  /** Empty if the object has no point under this key. */
  public static Optional<Place> of(ObjectEntry object, String key) {
    Map<String, AttributeValue> attributes = UserAttributes.attributesOf(object);
    AttributeValue words = attributes.get(UserAttributes.KEYWORDS);
    return Optional.ofNullable(attributes.get(key))
        .filter(value -> value.type() == AttributeValue.Type.POINT)
        .map(
            value ->
                new Place(
                    object.name(),
                    Coordinates.of(value),
                    words == null ? Set.of() : UserAttributes.keywordsIn(words.value())));
  }

  /** The key of the point attribute that a request names, if it names any. */
  public static String keyFor(@Nullable String given) throws StoreException {
    return given == null ? DEFAULT_KEY : AttributeKey.parse(given).name();
  }
}
