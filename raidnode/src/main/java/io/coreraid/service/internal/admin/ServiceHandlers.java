package io.coreraid.service.internal.admin;

import static java.util.Objects.requireNonNullElse;

import io.coreraid.client.internal.api.Api;
import io.coreraid.client.internal.api.HealthApi;
import io.coreraid.client.internal.api.JobApi;
import io.coreraid.client.internal.api.KeyApi;
import io.coreraid.client.internal.api.ServiceApi;
import io.coreraid.codec.model.Shape;
import io.coreraid.hdfs.internal.provider.HdfsProvider;
import io.coreraid.service.internal.access.KeyRing;
import io.coreraid.service.internal.background.Supervisor;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.jobs.Job;
import io.coreraid.service.internal.jobs.Jobs;
import io.coreraid.service.internal.metrics.Metrics;
import io.coreraid.service.internal.openapi.OpenApi;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.health.Status;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.stream.Stream;

/** Answers the requests about the service itself, its jobs and its keys. */
record ServiceHandlers(SharedWriter writer, Metrics metrics, Jobs jobs, Supervisor supervisor) {
  private static final long MAX_WAIT_MILLIS = 10_000;

  void addTo(Handlers handlers) {
    handlers.json(ServiceApi.IsReady.class, (request, call) -> ready(call));
    handlers.json(ServiceApi.ShowInfo.class, (request, call) -> info(call));
    handlers.json(ServiceApi.ShowOverview.class, (request, call) -> overview());
    handlers.json(HealthApi.ShowStatus.class, (request, call) -> status(call));
    handlers.raw(
        ServiceApi.ShowOpenApi.class,
        (request, call) ->
            call.call()
                .exchange()
                .send(
                    200, "application/json; charset=utf-8", OpenApi.of(Api.declarations()) + "\n"));
    handlers.raw(
        ServiceApi.ShowMetrics.class,
        (request, call) ->
            call.call()
                .exchange()
                .send(200, "text/plain; version=0.0.4; charset=utf-8", metrics.prometheus()));

    handlers.json(
        JobApi.ListJobs.class,
        (request, call) -> new JobApi.JobList(jobs.all().stream().map(Job::info).toList()));
    handlers.json(JobApi.ShowJob.class, (request, call) -> show(request));
    handlers.json(JobApi.CancelJob.class, (request, call) -> cancel(request));

    KeyRing keys = new KeyRing(writer.engine().directory());
    handlers.json(KeyApi.ListKeys.class, (request, call) -> keys.list());
    handlers.json(
        KeyApi.CreateKey.class,
        (request, call) -> keys.create(request.readOnly(), request.allow()));
    handlers.json(
        KeyApi.RemoveKey.class,
        (request, call) -> {
          keys.remove(request.id());
          return new KeyApi.Removed();
        });
  }

  private ServiceApi.Ready ready(AdminCall call) throws IOException {
    writer.requireReachable();
    Shape shape = call.engine().query(snapshot -> snapshot.catalog().settings().shape());
    // A write needs k nodes for data and one for redundancy. If a majority of the nodes is not
    // available, writableNodes() is empty.
    if (writer.writableNodes().size() <= shape.k()) {
      throw new HttpError(503, "NotReady", "too few nodes take writes; reads may still work");
    }
    return new ServiceApi.Ready(true);
  }

  private Status.Result status(AdminCall call) throws IOException {
    writer.nodes().sharedDeviceWarning().ifPresent(call.engine().environment().warnings());
    return supervisor.refresh().status();
  }

  private static ServiceApi.Info info(AdminCall call) throws IOException {
    StoreDirectory store = call.engine().directory();
    return new ServiceApi.Info(
        call.call().key().readOnly(),
        Stream.concat(Stream.of(store.path()), store.mounts().stream())
            .filter(path -> !call.call().key().isLimited())
            .map(Path::toString)
            .toList(),
        HdfsProvider.provides(store),
        Limits.maxObjectBytes(call.engine().settings()));
  }

  /**
   * Returns the last survey and the traffic counters. It reads nothing from the store, so it is
   * cheap to poll.
   */
  private ServiceApi.Overview overview() {
    long s3Requests =
        metrics.total("requests_total") - metrics.total("requests_total{operation=\"admin_");
    return new ServiceApi.Overview(
        Instant.now(),
        supervisor.survey().orElse(null),
        new ServiceApi.Traffic(
            s3Requests,
            nodeBytes("read", "clients"),
            nodeBytes("written", "clients"),
            nodeBytes("read", "jobs"),
            nodeBytes("written", "jobs")));
  }

  private long nodeBytes(String direction, String by) {
    return metrics.total("node_" + direction + "_bytes_total{by=\"" + by);
  }

  private JobApi.JobInfo show(JobApi.ShowJob request) throws IOException {
    Job job = jobs.find(request.id());
    job.awaitEnd(
        Duration.ofMillis(Math.min(MAX_WAIT_MILLIS, requireNonNullElse(request.waitMillis(), 0L))));
    return job.info();
  }

  private JobApi.JobInfo cancel(JobApi.CancelJob request) throws IOException {
    Job job = jobs.find(request.id());
    job.cancel();
    return job.info();
  }
}
