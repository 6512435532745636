package io.coreraid.cli.internal.demo;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.TempDirectory;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.store.internal.files.LocalTree;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code demo}. */
@Command(
    name = "demo",
    description = {
      "Encode, damage, repair and update real files.",
      "It works on a temporary store, and only reads the files."
    },
    footer = {"%nExample:", "  coreraid demo ~/Pictures"})
public final class DemoCommand extends StoreCommand {
  private static final int JDK_FILES = 6;

  @Parameters(
      paramLabel = "PATH",
      arity = "0..1",
      description = "A file or directory (default: the largest files of this JDK).")
  @Nullable Path path;

  @Override
  public Integer call() throws IOException {
    LocalTree source = new LocalTree(path != null ? List.of(path) : jdkFiles(), null);
    try (TempDirectory scratch = new TempDirectory()) {
      Demo.Result result = new Demo(quietEngineAt(scratch.path()), source, this::narrate).run();
      return show(new Report(result, comparison(result)));
    }
  }

  private void narrate(String line) throws IOException {
    if (!options().json && !options().quiet) {
      show(new Report(Map.of(), line));
    }
  }

  private static List<String> comparison(Demo.Result result) {
    List<String> lines =
        Text.table(
            List.of(
                List.of("", "coreraid, counted", "plain RS(9,6), calculated"),
                List.of(
                    "read to repair the node",
                    Sizes.format(result.repairBytesRead()),
                    Sizes.format(result.repairBytesReadByReedSolomon())),
                List.of(
                    "read to change " + Sizes.format(result.updateBytes()),
                    Sizes.format(result.updateBytesRead()),
                    Sizes.format(result.updateBytesReadByReedSolomon())
                        + " (encoding the row again)"),
                List.of(
                    "stored",
                    Sizes.format(result.storedBytes()),
                    Sizes.format(result.storedBytesByReedSolomon()))));
    lines.add(0, "");
    return lines;
  }

  private static List<Path> jdkFiles() throws IOException {
    Map<Path, Path> byName = new LinkedHashMap<>();
    try (Stream<Path> files =
        Files.find(
            Path.of(System.getProperty("java.home")),
            3,
            (file, attributes) -> attributes.isRegularFile())) {
      files
          .filter(Files::isReadable)
          .sorted(Comparator.comparingLong(file -> -file.toFile().length()))
          .forEach(file -> byName.putIfAbsent(file.getFileName(), file));
    }
    return byName.values().stream().limit(JDK_FILES).toList();
  }
}
