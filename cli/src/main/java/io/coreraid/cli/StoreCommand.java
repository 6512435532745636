package io.coreraid.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.error.StoreException;
import io.coreraid.service.internal.access.AccessKeys;
import io.coreraid.service.internal.access.Doorway;
import io.coreraid.service.internal.access.KeyRing;
import io.coreraid.service.internal.client.RemoteBackend;
import io.coreraid.service.internal.client.RemoteKeys;
import io.coreraid.service.internal.client.ServiceClient;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Environment;
import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.engine.StoreDirectory;
import io.coreraid.store.internal.files.Export;
import io.coreraid.store.internal.maintenance.Init;
import io.coreraid.store.internal.operations.Backend;
import io.coreraid.store.internal.operations.LocalBackend;
import io.coreraid.store.internal.operations.Task;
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

  /** Work that reports its progress. */
  interface Watched<T> {
    T run(Progress progress) throws IOException;
  }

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

  /** The store's directory, for what no service can do. */
  Engine engine() {
    String store = namedStore().orElse(DEFAULT_STORE);
    if (store.isEmpty() || isUrl()) {
      throw misuse(
          isUrl() ? "this command needs the store's directory, not a URL" : "--store is empty");
    }
    return engineAt(Path.of(store));
  }

  /** The store, through its service if it is named by a URL or one holds it. */
  Backend backend() throws IOException {
    if (isUrl()) {
      return new RemoteBackend(client());
    }
    Engine engine = engine();
    if (namedStore().filter(store -> store.matches("[\\w.-]+:\\d+")).isPresent()
        && !engine.directory().isStore()) {
      throw new StoreException.NotFound(
          "no store at "
              + engine.directory().path()
              + "; a service's URL starts with http:// or https://");
    }
    Optional<Doorway> doorway = Doorway.find(engine.directory());
    if (doorway.isEmpty() && options().ticket != null) {
      warn("only a service holds a booked rate, and none is running");
    }
    return doorway.isPresent()
        ? new RemoteBackend(ServiceClient.through(doorway.get(), this::warn).presenting(ticket()))
        : new LocalBackend(engine);
  }

  AccessKeys keys() throws IOException {
    if (isUrl()) {
      return new RemoteKeys(client());
    }
    StoreDirectory store = engine().directory();
    requireStore(store);
    return new KeyRing(store);
  }

  static void requireStore(StoreDirectory store) throws StoreException {
    if (!store.isStore()) {
      throw new StoreException.NotFound(
          "no store at " + store.path() + "; make one with 'coreraid init'");
    }
  }

  void createDefaultStore() throws IOException {
    Init.Result store;
    try {
      store = Init.run(engine(), null, Init.DEFAULT_BLOCK_BYTES, List.of(), false);
    } catch (StoreException.Refused e) {
      if (engine().directory().isStore()) {
        // Another command has just made it.
        return;
      }
      throw e;
    }
    if (!options().quiet) {
      terminal().message(InitCommand.describe(store));
    }
  }

  /** Runs work under a progress bar. Ctrl-C also stops the job that a service runs for it. */
  <T> T watching(Backend backend, Watched<T> work) throws IOException {
    OnInterrupt onInterrupt = new OnInterrupt(backend::abandon);
    try (onInterrupt;
        Bar bar = bar()) {
      return work.run(bar);
    }
  }

  static boolean isInHdfs(String name) {
    return name.regionMatches(true, 0, "hdfs://", 0, 7);
  }

  void warn(String warning) {
    terminal().message("warning: " + warning);
  }

  private boolean isUrl() {
    return namedStore().filter(store -> store.contains("://")).isPresent();
  }

  private ServiceClient client() throws IOException {
    return ServiceClient.at(namedStore().orElseThrow(), terminal().variables(), this::warn)
        .presenting(ticket());
  }

  private String ticket() {
    return Objects.requireNonNullElse(
        options().ticket, terminal().variables().getOrDefault("CORERAID_TICKET", ""));
  }

  static <R> R ask(Backend backend, Task.Query<R> query) throws IOException {
    return backend.run(query, false, Progress.NONE).result();
  }

  Engine engineAt(Path directory) {
    return new Engine(
        new StoreDirectory(directory), Environment.system(WarmingKernel::orNative, this::warn));
  }

  /** For a temporary store, of whose layout and damage nobody need be warned. */
  static Engine quietEngineAt(Path directory) {
    return new Engine(
        new StoreDirectory(directory), Environment.system(WarmingKernel::orNative, warning -> {}));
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
  int noteTraffic(long bytesRead) {
    if (options().json) {
      terminal().err().print(new Report(Map.of(), List.of()).withTraffic(bytesRead, 0).json());
    }
    return ExitCodes.DONE;
  }
}
