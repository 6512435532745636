package io.coreraid.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Environment;
import io.coreraid.store.internal.engine.StoreDirectory;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.files.Export;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.Callable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

/** What the commands share: the store that the options name, and the way results are printed. */
abstract class StoreCommand implements Callable<Integer> {
  private static final String DEFAULT_STORE = "coreraid-store";

  @Spec CommandSpec spec;

  Main options() {
    return (Main) spec.root().userObject();
  }

  Terminal terminal() {
    return options().terminal;
  }

  String bucket() {
    return Objects.requireNonNullElse(options().bucket, Catalog.DEFAULT_BUCKET);
  }

  /** The store that the user named, if any. */
  Optional<String> namedStore() {
    return Optional.ofNullable(options().store)
        .or(
            () ->
                Optional.ofNullable(terminal().variables().get("CORERAID_STORE"))
                    .filter(name -> !name.isEmpty()));
  }

  Engine engine() {
    String store = namedStore().orElse(DEFAULT_STORE);
    if (store.isEmpty() || store.contains("://")) {
      throw misuse("--store takes a local directory, not '" + store + "'");
    }
    return engineAt(Path.of(store));
  }

  Engine engineAt(Path directory) {
    return new Engine(
        new StoreDirectory(directory),
        Environment.system(
            VectorModule::kernel, warning -> terminal().message("warning: " + warning)));
  }

  /** For a temporary store, of whose layout and damage nobody need be warned. */
  static Engine quietEngineAt(Path directory) {
    return new Engine(
        new StoreDirectory(directory), Environment.system(VectorModule::kernel, warning -> {}));
  }

  Bar bar() {
    return new Bar(
        spec.name(),
        terminal().interactive() && !options().quiet ? terminal().err() : null,
        Duration.ofMillis(300));
  }

  /** Checks a name that the user gives to something. */
  void checkNewName(String name) throws StoreException {
    Limits.checkName(name);
    // The JVM has turned any bytes that are not UTF-8 into this, so different names would collide.
    if (name.indexOf('\uFFFD') >= 0) {
      throw new StoreException.Invalid("the name '" + name + "' is not UTF-8");
    }
    if (!Export.isPath(name.replaceFirst("/$", ""))) {
      terminal()
          .message("warning: '" + name + "' is not a relative path, so 'get -r' will pass it over");
    }
  }

  ParameterException misuse(String message) {
    return new ParameterException(spec.commandLine(), message);
  }

  /** Prints what the user asked to see. */
  int show(Report report) throws IOException {
    byte[] bytes = (options().json ? report.json() : report.text()).getBytes(UTF_8);
    terminal().out().write(bytes, 0, bytes.length);
    return report.exitCode();
  }

  /** Prints what was done, unless {@code --quiet} and all is well. */
  int summarise(Report report) throws IOException {
    return options().quiet && !options().json && report.exitCode() == ExitCodes.DONE
        ? ExitCodes.DONE
        : show(report);
  }

  /** For commands whose stdout carries bytes: with {@code --json}, the result goes to stderr. */
  int noteTraffic(View view) {
    if (options().json) {
      terminal()
          .err()
          .print(new Report(Map.of(), List.of()).withTraffic(view.io().bytesRead(), 0).json());
    }
    return ExitCodes.DONE;
  }
}
