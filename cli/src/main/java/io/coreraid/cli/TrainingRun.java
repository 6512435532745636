package io.coreraid.cli;

import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.TempDirectory;
import io.coreraid.cli.internal.console.Terminal;
import io.coreraid.store.internal.catalog.Database;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * Runs the everyday commands on a temporary store, so that the launcher can archive the classes
 * that they load. It also unpacks SQLite's library into the directory that is its argument.
 */
final class TrainingRun {
  private TrainingRun() {}

  public static void main(String[] args) throws IOException {
    Path cache = Path.of(args[0]);
    Path store = cache.resolve("store");
    String file = Files.write(cache.resolve("file"), new byte[2 << 20]).toString();
    String change = Files.writeString(cache.resolve("change"), "change").toString();
    Terminal terminal =
        new Terminal(
            InputStream.nullInputStream(),
            OutputStream.nullOutputStream(),
            System.err,
            Map.of("CORERAID_STORE", store.toString()),
            false);
    Consumer<List<String>> run =
        words -> {
          if (Main.run(terminal, words.toArray(String[]::new)) != ExitCodes.DONE) {
            throw new IllegalStateException("failed: " + words);
          }
        };
    try {
      Database.unpackLibrary(cache);
      Stream.of(
              List.of("init", "--block-size", "64K"),
              List.of("encode", file, "--as", "a"),
              List.of("encode", change, "--as", "b", "--json"),
              List.of("update", "a", "--offset", "1", "--data", change),
              List.of("append", "b", change, "--json"),
              List.of("ls"),
              List.of("ls", "--json"),
              List.of("stat", "a"),
              List.of("stat", "a", "--json"),
              List.of("get", "a", file),
              List.of("mv", "b", "c"),
              List.of("rm", "c"))
          .forEach(run);
      TempDirectory.deleteTree(store.resolve("nodes/0"));
      Stream.of(
              List.of("cat", "a"),
              List.of("node", "replace", "0"),
              List.of("repair"),
              List.of("scrub"),
              List.of("status"))
          .forEach(run);
    } finally {
      Stream.of(store, Path.of(file), Path.of(change)).forEach(TempDirectory::deleteTree);
    }
  }
}
