package io.coreraid.cli.internal.service;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.client.internal.api.Api;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.access.KeyRing;
import io.coreraid.service.internal.access.StoreCa;
import io.coreraid.service.internal.config.Config;
import io.coreraid.service.internal.config.Setting;
import io.coreraid.service.internal.server.Endpoint;
import io.coreraid.service.internal.server.Service;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.env.StoreDirectory;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code serve}. */
@Command(
    name = "serve",
    description = {
      "Run the RaidNode: S3, the admin API, a dashboard, and upkeep.",
      "The default store and a first key are made if need be. SIGTERM drains it."
    },
    footer = {"%nExamples:", "  coreraid serve", "  coreraid serve --listen 0.0.0.0:9630 --tls"})
public final class ServeCommand extends StoreCommand {
  private static final String OWN_CONFIG = "coreraid.conf";

  @Option(
      names = "--listen",
      paramLabel = "HOST:PORT",
      description = "Where to listen (default: 127.0.0.1:9630); port 0 is any free one.")
  @Nullable String listen;

  @Option(names = "--tls", description = "Use TLS, by the store's own CA unless files are given.")
  boolean tls;

  @Option(
      names = "--tls-certificate",
      paramLabel = "FILE",
      description = "A certificate and its chain, in PEM form.")
  @Nullable String certificate;

  @Option(names = "--tls-key", paramLabel = "FILE", description = "Its private key, in PEM form.")
  @Nullable String key;

  @Option(names = "--allow-plain-http", description = "Listen beyond loopback without TLS.")
  boolean allowPlainHttp;

  @Option(
      names = "--domain",
      paramLabel = "NAME",
      description = "A name that clients reach it by; BUCKET.NAME then names a bucket.")
  List<String> domains = new ArrayList<>();

  @Option(
      names = "--access-log",
      paramLabel = "FILE",
      description = "Add a line to FILE for each request.")
  @Nullable Path accessLog;

  @Option(
      names = "--config",
      paramLabel = "FILE",
      description = "The settings (default: " + OWN_CONFIG + " in the store, if it is there).")
  @Nullable Path configFile;

  @Option(names = "--dry-run", description = "Check the settings, show them, and start nothing.")
  boolean dryRun;

  /**
   * The connection details that are printed at startup. They name the key's file and omit the
   * secret, since the output may go to a log.
   */
  private record Address(
      String url,
      String dashboard,
      String store,
      @Nullable String keyFile,
      @Nullable String caFile) {}

  @Override
  public Integer call() throws IOException {
    Engine engine = engine();
    Config config = config(engine.directory());
    Endpoint endpoint = Endpoint.of(config);
    if (dryRun) {
      if (namedStore().isPresent()) {
        requireStore(engine.directory());
      }
      Map<String, String> settings = config.texts();
      return show(
          new Report(
              settings,
              settings.entrySet().stream()
                  .map(setting -> (setting.getKey() + " = " + setting.getValue()).strip())
                  .toList()));
    }
    if (namedStore().isEmpty() && !engine.directory().isStore()) {
      createDefaultStore();
    }
    StopSignals stop = new StopSignals();
    try (Service service = start(engine, config, endpoint, this::log)) {
      KeyRing keys = new KeyRing(engine.directory());
      if (keys.isNew()) {
        keys.create(false);
      }
      boolean ownCa = endpoint.tls() && endpoint.configuredIdentity() == null;
      announce(
          new Address(
              service.url(),
              service.url() + Api.ROOT + "/",
              engine.directory().path().toString(),
              keys.anyFile().map(Path::toString).orElse(null),
              ownCa ? new StoreCa(engine.directory()).certificateFile().toString() : null));
      stop.await();
      log("stopping, once the running requests have ended");
    }
    log("stopped");
    return ExitCodes.DONE;
  }

  static Service start(Engine engine, Config config, Endpoint endpoint, Consumer<String> log)
      throws IOException {
    // Vert.x's own resolver would read the machine's DNS configuration, and the service makes no
    // outgoing calls through Vert.x.
    System.setProperty("vertx.disableDnsResolver", "true");
    return Service.start(engine, config, endpoint, log);
  }

  static Config ownConfig(StoreDirectory store) throws IOException {
    Path own = store.path().resolve(OWN_CONFIG);
    return Files.exists(own, NOFOLLOW_LINKS) ? Config.read(own) : Config.DEFAULTS;
  }

  private Config config(StoreDirectory store) throws IOException {
    Config config = configFile != null ? Config.read(configFile) : ownConfig(store);
    config = override(config, Setting.LISTEN, listen);
    config = override(config, Setting.TLS, tls ? "true" : null);
    config = override(config, Setting.TLS_CERTIFICATE, certificate);
    config = override(config, Setting.TLS_KEY, key);
    config =
        override(config, Setting.DOMAINS, domains.isEmpty() ? null : String.join(",", domains));
    config =
        override(
            config,
            Setting.ACCESS_LOG,
            accessLog == null ? null : accessLog.toAbsolutePath().toString());
    return override(config, Setting.ALLOW_PLAIN_HTTP, allowPlainHttp ? "true" : null);
  }

  private static Config override(Config config, Setting<?> setting, @Nullable String value)
      throws StoreException {
    return value == null ? config : config.with(setting, value, "the command line");
  }

  private void announce(Address address) throws IOException {
    List<String> lines =
        new ArrayList<>(List.of("serving " + address.store + " at " + address.url));
    if (address.keyFile == null) {
      lines.add("there is no key; make one with 'coreraid key create'");
    } else {
      lines.add("S3 clients (any region) need the key in this file:");
      lines.add(
          "  export AWS_SHARED_CREDENTIALS_FILE="
              + quoted(address.keyFile)
              + " AWS_DEFAULT_REGION=us-east-1");
      if (address.caFile != null) {
        lines.add("  export AWS_CA_BUNDLE=" + quoted(address.caFile));
      }
      lines.add("  aws --endpoint-url " + address.url + " s3 ls");
      lines.add("the dashboard takes the key and its secret as user and password:");
      lines.add("  " + address.dashboard);
    }
    show(new Report(address, lines));
  }

  private static String quoted(String path) {
    return path.matches("[\\w./-]+") ? path : "'" + path.replace("'", "'\\''") + "'";
  }

  private void log(String message) {
    terminal().message(Instant.now().truncatedTo(ChronoUnit.SECONDS) + " " + message);
  }
}
