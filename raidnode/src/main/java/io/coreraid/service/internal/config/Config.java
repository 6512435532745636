package io.coreraid.service.internal.config;

import static java.util.Objects.requireNonNull;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.files.TextFile;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** The service's settings, each of them checked. Immutable. */
public final class Config {
  public static final Config DEFAULTS = new Config(Map.of());

  /** A value as it was written, and the file line or option that gave it, for error messages. */
  private record Given(String text, String source) {}

  private final Map<String, Given> values;

  private Config(Map<String, Given> values) {
    this.values = Map.copyOf(values);
  }

  /**
   * Reads a configuration file. A relative path in the file is resolved against the file's
   * directory.
   */
  public static Config read(Path file) throws IOException {
    Config config = DEFAULTS;
    for (TextFile.Line line : TextFile.read(file)) {
      String source = file + ":" + line.number();
      String value = line.value();
      if (value == null) {
        throw new StoreException.Invalid(
            source + ": expected 'key = value', or a comment that starts with #");
      }
      Setting<?> setting = named(line.key().replace('_', '-'), source);
      Given earlier = config.values.get(setting.key());
      if (earlier != null) {
        throw new StoreException.Invalid(
            source + ": " + setting.key() + " was set already, at " + earlier.source);
      }
      if (value.indexOf('\uFFFD') >= 0) {
        throw new StoreException.Invalid(
            source + ": the value is not UTF-8; save the file as UTF-8");
      }
      boolean path =
          List.of(Setting.TLS_CERTIFICATE, Setting.TLS_KEY).contains(setting) && !value.isEmpty();
      config = config.with(setting, path ? file.resolveSibling(value).toString() : value, source);
    }
    Given floor = config.values.get(Setting.BACKGROUND_FLOOR.key());
    if (floor != null
        && config.get(Setting.BACKGROUND_FLOOR) > config.get(Setting.BACKGROUND_RATE)) {
      throw new StoreException.Invalid(
          floor.source + ": background-floor is above background-rate");
    }
    return config;
  }

  /**
   * Returns a copy with one setting changed, or throws if the value is invalid. {@code source}
   * names the file line or option in the error message.
   */
  public Config with(Setting<?> setting, String text, String source) throws StoreException {
    try {
      requireNonNull(setting.parser().apply(text));
    } catch (IllegalArgumentException e) {
      throw new StoreException.Invalid(source + ": " + setting.key() + ": " + e.getMessage());
    }
    Map<String, Given> changed = new HashMap<>(values);
    changed.put(setting.key(), new Given(text, source));
    return new Config(changed);
  }

  public <T> T get(Setting<T> setting) {
    return setting.parser().apply(text(setting));
  }

  /** Every key, with its value as it was written or its default. */
  public Map<String, String> texts() {
    Map<String, String> texts = new LinkedHashMap<>();
    Setting.all().forEach(setting -> texts.put(setting.key(), text(setting)));
    return texts;
  }

  private String text(Setting<?> setting) {
    Given given = values.get(setting.key());
    return given == null ? setting.fallback() : given.text;
  }

  private static Setting<?> named(String key, String source) throws StoreException {
    for (Setting<?> setting : Setting.all()) {
      if (setting.key().equals(key)) {
        return setting;
      }
    }
    throw new StoreException.Invalid(
        source
            + ": unknown key '"
            + key
            + "'; the keys are "
            + Setting.all().stream().map(Setting::key).collect(Collectors.joining(", ")));
  }
}
