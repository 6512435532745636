package io.coreraid.cli.internal.command;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.ExtentCipher;
import io.coreraid.blocks.internal.node.Watchdog;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.OnInterrupt;
import io.coreraid.cli.internal.console.Passphrases;
import io.coreraid.cli.internal.console.ProgressDisplay;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Terminal;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.access.AccessKeys;
import io.coreraid.client.internal.access.ServiceFile;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.client.internal.backend.LocalBackend;
import io.coreraid.client.internal.remote.RemoteBackend;
import io.coreraid.client.internal.remote.RemoteKeys;
import io.coreraid.client.internal.remote.ServiceClient;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.access.KeyRing;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.encryption.Vault;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.files.Export;
import io.coreraid.store.internal.setup.Init;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

/** What the commands share: the store that the options name, and the way results are printed. */
public abstract class StoreCommand implements Callable<Integer> {
  private static final String DEFAULT_STORE = "coreraid-store";

  @Spec public CommandSpec spec;

  private @Nullable Engine engine;

  /** Work that reports its progress. */
  public interface Watched<T> {
    T run(Progress progress) throws IOException;
  }

  public GlobalOptions options() {
    return (GlobalOptions)
        requireNonNull(spec.root().mixins().get(GlobalOptions.MIXIN)).userObject();
  }

  public Terminal terminal() {
    return options().terminal;
  }

  public String bucket() {
    return Objects.requireNonNullElse(options().bucket, Catalog.DEFAULT_BUCKET);
  }

  /** The store that the user named, if any. */
  public Optional<String> namedStore() {
    return Optional.ofNullable(options().store)
        .or(
            () ->
                Optional.ofNullable(terminal().variables().get("CORERAID_STORE"))
                    .filter(name -> !name.isEmpty()));
  }

  /**
   * Returns an engine on the store's directory, bypassing any service. Throws a usage error if the
   * store is named by a URL.
   */
  public Engine engine() {
    String store = namedStore().orElse(DEFAULT_STORE);
    if (store.isEmpty() || isUrl()) {
      throw misuse(
          isUrl() ? "this command needs the store's directory, not a URL" : "--store is empty");
    }
    if (engine == null) {
      // Its watchdog remembers the nodes that hang.
      engine = engineAt(Path.of(store));
    }
    return engine;
  }

  /**
   * Returns a backend for the store: remote if the store is named by a URL or a service holds it,
   * and otherwise local.
   */
  public Backend backend() throws IOException {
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
    Optional<ServiceFile> serviceFile = ServiceFile.find(engine.directory());
    if (serviceFile.isEmpty() && options().ticket != null) {
      warn("only a service holds a booked rate, and none is running");
    }
    return serviceFile.isPresent()
        ? new RemoteBackend(
            ServiceClient.through(serviceFile.get(), this::warn).presenting(ticket()))
        : new LocalBackend(engine);
  }

  public AccessKeys keys() throws IOException {
    if (isUrl()) {
      return new RemoteKeys(client());
    }
    StoreDirectory store = engine().directory();
    requireStore(store);
    return new KeyRing(store);
  }

  public static void requireStore(StoreDirectory store) throws StoreException {
    if (!store.isStore()) {
      throw new StoreException.NotFound(
          "no store at " + store.path() + "; make one with 'coreraid init'");
    }
  }

  /** Somebody who names a passphrase may take a new store for encrypted. */
  protected void checkUnencryptedIsMeant() {
    if (options().passphraseFile != null) {
      throw misuse(
          "the new store would not be encrypted; make it with 'coreraid init --encrypt', or leave"
              + " out --passphrase-file");
    }
    if (passphraseFileOfEnvironment() != null) {
      warn("the new store is not encrypted; that takes 'coreraid init --encrypt'");
    }
  }

  public void createDefaultStore() throws IOException {
    checkUnencryptedIsMeant();
    Init.Result store;
    try {
      store = Init.run(engine(), null, Init.DEFAULT_BLOCK_BYTES, List.of(), false);
    } catch (StoreException.Refused e) {
      if (engine().directory().isStore()) {
        // A concurrent command has just created the store.
        return;
      }
      throw e;
    }
    if (!options().quiet) {
      terminal().message(Text.newStore(store));
    }
  }

  /** Runs work under a progress bar. Ctrl-C also stops the job that a service runs for it. */
  public <T> T withProgress(Backend backend, Watched<T> work) throws IOException {
    OnInterrupt onInterrupt = new OnInterrupt(backend::abandon);
    try (onInterrupt;
        ProgressDisplay bar = bar()) {
      return work.run(bar);
    }
  }

  public static boolean isInHdfs(String name) {
    return name.regionMatches(true, 0, "hdfs://", 0, 7);
  }

  public void warn(String warning) {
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

  public Engine engineAt(Path directory) {
    return new Engine(
        new StoreDirectory(directory),
        Environment.system(WarmingKernel::orNative, this::warn, Watchdog.forCommand(directory))
            .with(new Vault(this::passphrase)));
  }

  /** Whether the command chooses the store's passphrase. */
  protected boolean setsPassphrase() {
    return false;
  }

  private @Nullable Path passphraseFileOfEnvironment() {
    String named = terminal().variables().getOrDefault("CORERAID_PASSPHRASE_FILE", "");
    return named.isEmpty() ? null : Path.of(named);
  }

  private String passphrase() throws IOException {
    Thread warming = new Thread(ExtentCipher::warmUp, "coreraid-warm-cipher");
    warming.setDaemon(true);
    warming.start();
    return Passphrases.read(
        options().passphraseFile != null ? options().passphraseFile : passphraseFileOfEnvironment(),
        setsPassphrase(),
        "--passphrase-file or CORERAID_PASSPHRASE_FILE");
  }

  /**
   * Returns an engine that discards warnings, for a temporary store whose layout and damage do not
   * concern the user.
   */
  public static Engine quietEngineAt(Path directory) {
    return new Engine(
        new StoreDirectory(directory), Environment.system(WarmingKernel::orNative, warning -> {}));
  }

  public ProgressDisplay bar() {
    return new ProgressDisplay(
        spec.name(),
        terminal().interactive() && !options().quiet ? terminal().err() : null,
        Duration.ofMillis(300));
  }

  /**
   * Checks the name for a new or renamed object, and warns if {@code get -r} could not write it as
   * a file.
   */
  public void checkNewName(String name) throws StoreException {
    Limits.checkName(name);
    // The JVM replaces bytes that are not UTF-8 with U+FFFD, so different names would collide.
    if (name.indexOf('\uFFFD') >= 0) {
      throw new StoreException.Invalid("the name '" + name + "' is not UTF-8");
    }
    if (!Export.isPath(name.replaceFirst("/$", ""))) {
      terminal()
          .message("warning: '" + name + "' is not a relative path, so 'get -r' will pass it over");
    }
  }

  public ParameterException misuse(String message) {
    return new ParameterException(spec.commandLine(), message);
  }

  /** Prints a report even with {@code --quiet}, and returns its exit code. */
  public int show(Report report) throws IOException {
    byte[] bytes = (options().json ? report.json() : report.text()).getBytes(UTF_8);
    terminal().out().write(bytes, 0, bytes.length);
    return report.exitCode();
  }

  /**
   * Prints a report and returns its exit code. With {@code --quiet} and no {@code --json}, a
   * successful report is not printed.
   */
  protected int summarise(Report report) throws IOException {
    return options().quiet && !options().json && report.exitCode() == ExitCodes.DONE
        ? ExitCodes.DONE
        : show(report);
  }

  /**
   * With {@code --json}, prints the number of bytes read to stderr, for a command whose stdout
   * carries data. Returns the exit code for success.
   */
  public int noteTraffic(long bytesRead) {
    if (options().json) {
      terminal().err().print(new Report(Map.of(), List.of()).withTraffic(bytesRead, 0).json());
    }
    return ExitCodes.DONE;
  }
}
