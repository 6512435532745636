package io.coreraid.service.internal.server;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.access.Certificates;
import io.coreraid.client.internal.access.ServiceFile;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.access.KeyRing;
import io.coreraid.service.internal.access.StoreCa;
import io.coreraid.service.internal.access.TlsIdentity;
import io.coreraid.service.internal.admin.AdminApi;
import io.coreraid.service.internal.auth.Authenticator;
import io.coreraid.service.internal.background.Supervisor;
import io.coreraid.service.internal.config.Config;
import io.coreraid.service.internal.config.Setting;
import io.coreraid.service.internal.http.HttpFrontend;
import io.coreraid.service.internal.jobs.Jobs;
import io.coreraid.service.internal.metrics.Metrics;
import io.coreraid.service.internal.s3.S3Api;
import io.coreraid.service.internal.s3.cors.Cors;
import io.coreraid.service.internal.throttle.Throttle;
import io.coreraid.store.internal.batching.ChangeBatcher;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.health.Survey;
import io.coreraid.store.internal.uploads.Staging;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * A running RaidNode. Closing it cancels the jobs, gives running requests time to finish, and
 * leaves the store clean.
 */
public final class Service implements Closeable {
  /** The parts to close, in the reverse of the order in which they were opened. */
  private final Deque<Closeable> parts = new ArrayDeque<>();

  private String url = "";
  private List<String> requests = List.of();
  private @Nullable Engine engine;

  private Service() {}

  /**
   * Starts the service, and returns once it is listening. {@code messages} receives log lines from
   * any thread; no line contains a secret.
   */
  public static Service start(
      Engine store, Config config, Endpoint endpoint, Consumer<String> messages)
      throws IOException {
    Service service = new Service();
    return Failures.closingOnFailure(
        service, () -> service.open(store, config, endpoint, new Log(messages)));
  }

  public String url() {
    return url;
  }

  /** The engine that the service's own requests use. */
  public Engine engine() {
    return requireNonNull(engine);
  }

  /** Each route that needs a key, as a method and a path, so that tests can try them all. */
  public List<String> requests() {
    return requests;
  }

  private Service open(Engine store, Config config, Endpoint endpoint, Log log) throws IOException {
    StoreDirectory directory = store.directory();
    requireNotServed(directory);
    Consumer<String> warnings = warning -> log.accept("warning: " + warning);
    Metrics metrics = new Metrics(directory.path());
    parts.push(metrics::close);
    Throttle throttle =
        new Throttle(
            config.get(Setting.BACKGROUND_RATE),
            config.get(Setting.BACKGROUND_FLOOR),
            System::nanoTime,
            LockSupport::parkNanos);
    SharedWriter writer =
        SharedWriter.open(
            store.observedBy(warnings, metrics.counting("clients", throttle.forClients())));
    parts.push(writer);
    Jobs jobs = new Jobs(writer, throttle, metrics, log);
    Supervisor supervisor = new Supervisor(writer, jobs, config, log);
    Staging staging = new Staging();
    AccessKey own = AccessKey.generate(false);
    Authenticator authenticator =
        new Authenticator(new KeyRing(directory), own, store.environment().clock(), warnings);
    Function<ChangeBatcher, TicketRouter.Apis> apis =
        changes ->
            new TicketRouter.Apis(
                new S3Api(changes, staging, metrics, authenticator),
                new AdminApi(writer, changes, staging, metrics, jobs, supervisor));
    engine = writer.engine();
    TicketRouter router =
        new TicketRouter(
            engine(),
            apis.apply(new ChangeBatcher(engine())),
            bookedRate ->
                apis.apply(
                    new ChangeBatcher(
                        engine()
                            .observedBy(
                                warnings,
                                metrics.counting("clients", bookedRate.meter(throttle))))));
    AccessLog accessLog = new AccessLog(directory, config.get(Setting.ACCESS_LOG), warnings);
    Dispatcher dispatcher =
        new Dispatcher(
            authenticator, router, endpoint.hosts(), new Cors(engine()), accessLog, metrics, log);
    listen(config, endpoint, dispatcher, own, metrics, List.of(jobs::close, supervisor));
    supervisor.start(staging);
    addGauges(metrics, supervisor, writer);
    return this;
  }

  /**
   * {@code upkeep} stops before the frontend, so that a command that waits for a job gets its
   * answer.
   */
  private void listen(
      Config config,
      Endpoint endpoint,
      Dispatcher dispatcher,
      AccessKey own,
      Metrics metrics,
      List<Closeable> upkeep)
      throws IOException {
    StoreDirectory directory = engine().directory();
    requests = dispatcher.requests();
    TlsIdentity identity = endpoint.identity(new StoreCa(directory));
    HttpFrontend frontend =
        new HttpFrontend(config, identity == null ? null : identity.keyManagers(), dispatcher);
    parts.push(() -> frontend.close(config.get(Setting.DRAIN_TIMEOUT)));
    upkeep.forEach(parts::push);
    url = endpoint.url(frontend.listen(endpoint.address()));
    parts.push(
        new ServiceFile(
                url, own, identity == null ? null : Certificates.encode(identity.chain().get(0)))
            .open(directory));
    metrics.gauge("running_requests", frontend::runningRequests);
  }

  private static void requireNotServed(StoreDirectory directory) throws IOException {
    Optional<ServiceFile> running = ServiceFile.find(directory);
    if (running.isPresent()) {
      throw new StoreException.Busy("the store is served already, at " + running.get().url());
    }
  }

  private static void addGauges(Metrics metrics, Supervisor supervisor, SharedWriter writer) {
    Map<String, ToLongFunction<Survey>> gauges =
        Map.of(
            "objects",
            survey -> survey.status().objects(),
            "logical_bytes",
            survey -> survey.status().logicalBytes(),
            "stored_bytes",
            survey -> survey.status().storedBytes(),
            "node_failures_tolerated",
            survey -> survey.status().nodeFailuresTolerated(),
            "lost_blocks",
            survey -> survey.status().lostBlocks(),
            "unrecoverable_objects",
            survey -> survey.status().unrecoverable().size(),
            "endangered_groups",
            Survey::endangeredGroups,
            "unscrubbed_groups",
            Survey::unscrubbedGroups,
            "scrub_age_seconds",
            survey -> age(survey.oldestScrub()),
            "survey_age_seconds",
            survey -> age(survey.time()));
    gauges.forEach(
        (name, value) ->
            metrics.gauge(name, () -> supervisor.survey().map(value::applyAsLong).orElse(-1L)));
    metrics.gauge(
        "room_bytes",
        () -> supervisor.survey().map(survey -> survey.status().roomBytes()).orElse(-1L));
    metrics.gauge(
        "hung_nodes",
        () -> writer.nodes().members().stream().filter(writer.nodes()::isHung).count());
    metrics.gauge(
        "offline_nodes",
        () -> writer.nodes().members().stream().filter(node -> node.problem() != null).count());
  }

  private static long age(@Nullable Instant time) {
    return time == null ? 0 : Duration.between(time, Instant.now()).toSeconds();
  }

  @Override
  public void close() throws IOException {
    Closeable last = parts.poll();
    if (last != null) {
      try {
        last.close();
      } finally {
        close();
      }
    }
  }
}
