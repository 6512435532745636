package io.coreraid.client.internal.api;

import com.google.gson.JsonObject;
import io.coreraid.store.internal.health.Survey;
import io.coreraid.store.internal.schema.Doc;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The requests about the service itself: liveness, readiness, metrics and the API's description.
 */
public final class ServiceApi {
  private ServiceApi() {}

  /** The response to a liveness probe, which shows only that the process is running. */
  public record Live(boolean live) {}

  /** The response to a readiness probe, sent only if enough nodes take writes. */
  public record Ready(boolean ready) {}

  /** Whether the caller's key is read-only, and where the store keeps its data. */
  public record Info(
      boolean readOnly,
      @Doc("The store's and its nodes', on the service's machine") List<String> directories,
      boolean hdfs,
      long maxObjectBytes) {}

  /** Totals since the service started. Bytes are counted at the nodes. */
  public record Traffic(
      @Doc("To the S3 API") long requests,
      long clientBytesRead,
      long clientBytesWritten,
      long jobBytesRead,
      long jobBytesWritten) {}

  /** The dashboard's summary. {@code survey} is null until the first health survey has finished. */
  public record Overview(Instant time, @Nullable Survey survey, Traffic traffic) {}

  @Route(at = "GET live", summary = "Whether the process answers", needsKey = false)
  public record IsLive() implements Request<Live> {}

  @Route(
      at = "GET ready",
      summary = "Whether the catalog opens and enough nodes take writes; 503 if not")
  public record IsReady() implements Request<Ready> {}

  @Route(
      at = "GET info",
      summary = "The caller's access, and the directories of the store and its nodes")
  public record ShowInfo() implements Request<Info> {}

  @Route(at = "GET overview", summary = "The last survey and the traffic so far; cheap to poll")
  public record ShowOverview() implements Request<Overview> {}

  @Route(
      at = "GET metrics",
      summary = "Metrics in Prometheus's text format",
      answer = Route.Media.TEXT)
  public record ShowMetrics() implements Request<Void> {}

  @Route(at = "GET openapi.json", summary = "This document")
  public record ShowOpenApi() implements Request<JsonObject> {}
}
