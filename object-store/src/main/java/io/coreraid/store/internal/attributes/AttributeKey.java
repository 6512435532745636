package io.coreraid.store.internal.attributes;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.UserAttributes;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * An attribute's key, with the type that its values must have.
 *
 * @param type null if each value's own form decides
 */
public record AttributeKey(String name, AttributeValue.@Nullable Type type) {
  private static final Pattern NAME = Pattern.compile("[a-z_][a-z0-9_.-]{0,63}");

  /** Parses {@code KEY} or {@code KEY:TYPE}, in any letter case. */
  public static AttributeKey parse(String text) throws StoreException {
    String[] parts = text.split(":", 2);
    String name = requireOwn(parts[0]);
    if (!NAME.matcher(name).matches()) {
      throw new StoreException.Invalid(
          "'"
              + text
              + "' is not KEY or KEY:TYPE; a key is a letter and up to 63 letters, digits, dots,"
              + " hyphens and underscores");
    }
    return new AttributeKey(name, parts.length == 1 ? null : typeNamed(parts[1]));
  }

  public AttributeValue valueOf(String text) throws StoreException {
    if (type != null) {
      return AttributeValue.parse(type, text);
    }
    AttributeValue asText = AttributeValue.parse(AttributeValue.Type.TEXT, text);
    AttributeValue guessed = AttributeValue.guess(text);
    // A keyword such as 5k is found by its spelling.
    return name.equals(UserAttributes.KEYWORDS) && !guessed.value().equals(text) ? asText : guessed;
  }

  /** Returns the key in lower case, or throws if the store keeps that attribute itself. */
  static String requireOwn(String given) throws StoreException {
    String key = given.toLowerCase(Locale.ROOT);
    if (UserAttributes.SYSTEM.contains(key)) {
      throw new StoreException.Invalid(key + " is kept by the store; choose another key");
    }
    return key;
  }

  private static AttributeValue.Type typeNamed(String name) throws StoreException {
    return Stream.of(AttributeValue.Type.values())
        .filter(each -> each.name().equalsIgnoreCase(name))
        .findAny()
        .orElseThrow(
            () ->
                new StoreException.Invalid(
                    "there is no type '"
                        + name
                        + "'; the types are "
                        + List.of(AttributeValue.Type.values())));
  }
}
