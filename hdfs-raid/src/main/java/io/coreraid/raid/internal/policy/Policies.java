package io.coreraid.raid.internal.policy;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.HdfsSettings;
import io.coreraid.store.internal.files.TextFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The codecs and policies that a site has configured.
 *
 * @param file the raid.xml, if there is one
 * @param notes the settings that are understood, and have no effect
 */
public record Policies(
    @Nullable String file, List<Codec> codecs, List<Policy> policies, List<String> notes) {
  private static final String FILE_KEY = "raid.config.file";
  public static final String CODECS_KEY = "raid.codecs.json";

  /**
   * Loads the configuration. Files in the store's directory take precedence over Hadoop's settings.
   */
  public static Policies load(Path store) throws IOException {
    Map<String, String> hadoop = HdfsSettings.lookUp(FILE_KEY, CODECS_KEY);
    Optional<Path> file = fileIn(store, hadoop);
    List<String> notes = new ArrayList<>();
    List<Codec> codecs = codecs(store, hadoop, notes::add);
    return new Policies(
        file.map(Path::toString).orElse(null),
        codecs,
        file.isEmpty() ? List.of() : PolicyXml.read(file.get(), codecs, notes::add),
        notes);
  }

  /** The codecs alone, so that a broken policy holds up no repair. */
  public static List<Codec> codecs(Path store) throws IOException {
    return codecs(store, HdfsSettings.lookUp(FILE_KEY, CODECS_KEY), note -> {});
  }

  private static List<Codec> codecs(Path store, Map<String, String> hadoop, Consumer<String> notes)
      throws IOException {
    Optional<Path> file =
        Stream.concat(
                Stream.of(store.resolve(CODECS_KEY)),
                fileIn(store, hadoop).map(xml -> xml.resolveSibling(CODECS_KEY)).stream())
            .filter(path -> Files.exists(path, NOFOLLOW_LINKS))
            .findFirst();
    if (file.isPresent()) {
      return CodecsJson.parse(TextFile.text(file.get()), file.get().toString(), notes);
    }
    String text = hadoop.get(CODECS_KEY);
    return text == null ? Codec.DEFAULTS : codecs(text, notes);
  }

  /** Parses codecs from the value of {@code raid.codecs.json} in Hadoop's configuration. */
  public static List<Codec> codecs(String json, Consumer<String> notes) throws StoreException {
    return CodecsJson.parse(json, "Hadoop's " + CODECS_KEY, notes);
  }

  private static Optional<Path> fileIn(Path store, Map<String, String> hadoop) {
    Path own = store.resolve("raid.xml");
    return Files.exists(own, NOFOLLOW_LINKS)
        ? Optional.of(own)
        : Optional.ofNullable(hadoop.get(FILE_KEY))
            .map(Path.of(Objects.toString(System.getenv("HADOOP_CONF_DIR"), ""))::resolve);
  }
}
