package io.coreraid.raid.internal.policy;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonParser;
import io.coreraid.error.StoreException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads {@code raid.codecs.json}, as leniently as HDFS-RAID did. */
final class CodecsJson {
  private static final Set<String> USED =
      Set.of(
          "id",
          "parity_dir",
          "stripe_length",
          "parity_length",
          "priority",
          "erasure_code",
          "description",
          "dir_raid");
  private static final Set<String> UNUSED =
      Set.of("tmp_parity_dir", "tmp_har_dir", "simulate_block_fix", "parity_length_src");

  /**
   * Matches a quoted string, which is kept, or a comma before a closing bracket, which is dropped.
   */
  private static final Pattern LAST_COMMA =
      Pattern.compile("(\"(?:[^\"\\\\]++|\\\\.)*+\"|'[^']*+')|,(?=\\s*+[}\\]])");

  private final String where;
  private final Map<String, String> fields = new HashMap<>();

  private CodecsJson(String where) {
    this.where = where;
  }

  /** Returns the codecs, the highest priority first. {@code source} names the text in messages. */
  static List<Codec> parse(String text, String source, Consumer<String> notes)
      throws StoreException {
    JsonElement all;
    try {
      all =
          JsonParser.parseString(LAST_COMMA.matcher(text.replace('\u00A0', ' ')).replaceAll("$1"));
    } catch (JsonParseException e) {
      Matcher place =
          Pattern.compile("line \\d+ column \\d+").matcher(String.valueOf(e.getMessage()));
      throw new StoreException.Invalid(
          source + " is not JSON" + (place.find() ? ", at " + place.group() : ""));
    }
    if (!all.isJsonArray()
        || all.getAsJsonArray().isEmpty()
        || !all.getAsJsonArray().asList().stream().allMatch(JsonElement::isJsonObject)) {
      throw new StoreException.Invalid(
          source + " must be an array of codecs, as [{\"id\": \"rs\", ...}]");
    }
    List<Codec> codecs = new ArrayList<>();
    for (JsonElement each : all.getAsJsonArray()) {
      Codec codec =
          new CodecsJson(source + ", codec " + (codecs.size() + 1))
              .codec(each.getAsJsonObject(), notes);
      if (codecs.stream().anyMatch(other -> other.id().equalsIgnoreCase(codec.id()))) {
        throw new StoreException.Invalid(source + " has two codecs '" + codec.id() + "'");
      }
      codecs.add(codec);
    }
    codecs.sort(Comparator.comparingInt(Codec::priority).reversed());
    return codecs;
  }

  private Codec codec(JsonObject object, Consumer<String> notes) throws StoreException {
    for (Map.Entry<String, JsonElement> field : object.entrySet()) {
      String key = field.getKey().strip().toLowerCase(Locale.ROOT);
      if (!USED.contains(key) && !UNUSED.contains(key)) {
        throw invalid(
            "unknown field '" + field.getKey() + "'; the fields are " + new TreeSet<>(USED));
      }
      if (!field.getValue().isJsonPrimitive()
          || fields.put(key, field.getValue().getAsString().strip()) != null) {
        throw invalid(key + " must have one plain value");
      }
      if (UNUSED.contains(key)) {
        notes.accept(where + ": " + key + " has no effect");
      }
    }
    int k = number("stripe_length", 1, 254);
    int m = number("parity_length", 1, 255 - k);
    String directory = text("parity_dir").replaceFirst("/+$", "");
    if (!directory.startsWith("/")) {
      throw invalid("parity_dir must be an absolute path below the root");
    }
    String code = text("erasure_code").replaceFirst(".*\\.", "");
    boolean readable =
        (code.equalsIgnoreCase("ReedSolomonCode") || (code.equalsIgnoreCase("XORCode") && m == 1))
            && !"true".equalsIgnoreCase(fields.get("dir_raid"));
    if (!readable) {
      notes.accept(
          where
              + ": the old parity files of '"
              + text("id")
              + "' cannot be used; only those of XORCode and ReedSolomonCode without dir_raid can");
    }
    return new Codec(
        text("id"),
        k,
        m,
        directory,
        number("priority", Integer.MIN_VALUE, Integer.MAX_VALUE),
        readable);
  }

  private String text(String key) throws StoreException {
    String text = fields.getOrDefault(key, "");
    if (text.isEmpty() || text.indexOf('\uFFFD') >= 0) {
      throw invalid(
          key + (text.isEmpty() ? " is missing" : " is not UTF-8; save the file as UTF-8"));
    }
    return text;
  }

  private int number(String key, int min, int max) throws StoreException {
    String text = text(key).replaceFirst("\\.0+$", "");
    if (!text.matches("-?\\d{1,10}") || Long.parseLong(text) < min || Long.parseLong(text) > max) {
      throw invalid(
          key
              + " must be a whole number"
              + (min > 0 ? " from " + min + " to " + max : "")
              + ", not '"
              + text
              + "'");
    }
    return Integer.parseInt(text);
  }

  private StoreException invalid(String cause) {
    return new StoreException.Invalid(where + ": " + cause);
  }
}
