package io.coreraid.store.internal.catalog;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import java.text.Normalizer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The attributes that were set on an object, and the collections that it is in. */
public record UserAttributes(Map<String, AttributeValue> attributes, Set<String> collections) {
  public static final UserAttributes NONE = new UserAttributes(Map.of(), Set.of());

  /** The attributes that every object has. */
  public static final List<String> SYSTEM = List.of("size", "modified", "created");

  /** The key under which an object's collections are searched. No attribute has it. */
  public static final String COLLECTION = " ";

  /** The attribute that lists an object's keywords. */
  public static final String KEYWORDS = "keywords";

  /** The key under which each keyword is searched. No attribute has it. */
  public static final String KEYWORD = "  ";

  /** A key, and a value under which an object is found. */
  public record IndexedValue(String key, AttributeValue value) {}

  public UserAttributes {
    attributes = Collections.unmodifiableMap(new TreeMap<>(attributes));
    collections = Collections.unmodifiableSet(new TreeSet<>(collections));
  }

  /**
   * All of an object's attributes: the {@link #SYSTEM} attributes, its S3 user metadata and tags,
   * and its user attributes.
   */
  public static Map<String, AttributeValue> attributesOf(ObjectEntry object) {
    Map<String, AttributeValue> all = new LinkedHashMap<>();
    long created = object.lineage().created();
    all.put("size", AttributeValue.of(object.size()));
    all.put("modified", AttributeValue.of(object.modified()));
    all.put(
        "created", AttributeValue.of(created == 0 ? object.modified() : Lineage.timeOf(created)));
    Map<String, String> fields = object.metadata().fields();
    fields.forEach(
        (field, value) ->
            keyOf(field)
                .ifPresent(
                    key -> {
                      boolean tag = field.startsWith(Metadata.TAG);
                      all.put(
                          tag && fields.containsKey(Metadata.USER + key) ? "tag." + key : key,
                          new AttributeValue(
                              AttributeValue.Type.TEXT, tag ? value : decoded(value)));
                    }));
    all.putAll(object.metadata().userAttributes().attributes);
    return all;
  }

  /**
   * The attribute key under which a tag or a field of S3 user metadata appears; empty for any other
   * field.
   */
  public static Optional<String> keyOf(String field) {
    if (field.startsWith(Metadata.TAG)) {
      String key = field.substring(Metadata.TAG.length()).toLowerCase(Locale.ROOT);
      return Optional.of(SYSTEM.contains(key) || key.isBlank() ? "tag." + key : key);
    }
    return Optional.of(field)
        .filter(name -> name.startsWith(Metadata.USER))
        .map(name -> name.substring(Metadata.USER.length()))
        .map(key -> SYSTEM.contains(key) ? "meta." + key : key);
  }

  /**
   * The values under which the secondary index lists an object. Text that parses as a number or a
   * time is listed as that type too, since S3 metadata has no types.
   */
  public static List<IndexedValue> indexedValuesOf(ObjectEntry object) {
    List<IndexedValue> values = new ArrayList<>();
    attributesOf(object)
        .forEach(
            (key, value) -> {
              values.add(new IndexedValue(key, value));
              AttributeValue reading =
                  value.type() == AttributeValue.Type.TEXT
                      ? AttributeValue.guess(value.value())
                      : value;
              if (!reading.equals(value)) {
                values.add(new IndexedValue(key, reading));
              }
              if (key.equals(KEYWORDS)) {
                keywordsIn(value.value())
                    .forEach(
                        word ->
                            values.add(
                                new IndexedValue(
                                    KEYWORD, new AttributeValue(AttributeValue.Type.TEXT, word))));
              }
            });
    object
        .metadata()
        .userAttributes()
        .collections
        .forEach(
            name ->
                values.add(
                    new IndexedValue(
                        COLLECTION, new AttributeValue(AttributeValue.Type.TEXT, name))));
    return values;
  }

  /**
   * Splits a list at commas and semicolons, and puts its words in lower case and one normal form.
   */
  public static Set<String> keywordsIn(String list) {
    return Stream.of(
            Normalizer.normalize(list, Normalizer.Form.NFC).toLowerCase(Locale.ROOT).split("[;,]"))
        .map(String::strip)
        .filter(word -> !word.isEmpty())
        .collect(Collectors.toSet());
  }

  /**
   * Decodes a header, which is stored with one character for each byte, as UTF-8. A header that is
   * not valid UTF-8 is returned as it is.
   */
  private static String decoded(String header) {
    String text = new String(header.getBytes(ISO_8859_1), UTF_8);
    return new String(text.getBytes(UTF_8), ISO_8859_1).equals(header) ? text : header;
  }

  void writeTo(WireWriter out) {
    out.number(attributes.size());
    attributes.forEach(
        (key, value) ->
            out.text(key)
                .number(List.of(AttributeValue.Type.values()).indexOf(value.type()))
                .text(value.value()));
    out.number(collections.size());
    collections.forEach(out::text);
  }

  static UserAttributes read(WireReader in) throws StoreException {
    AttributeValue.Type[] types = AttributeValue.Type.values();
    Map<String, AttributeValue> attributes = new HashMap<>();
    for (int count = in.count(); count > 0; count--) {
      attributes.put(
          in.text(), new AttributeValue(types[(int) in.number(types.length - 1L)], in.text()));
    }
    Set<String> collections = new HashSet<>();
    for (int count = in.count(); count > 0; count--) {
      collections.add(in.text());
    }
    return attributes.isEmpty() && collections.isEmpty()
        ? NONE
        : new UserAttributes(attributes, collections);
  }
}
