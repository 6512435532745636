package io.coreraid.client.internal.api;

import com.google.gson.JsonElement;
import io.coreraid.client.internal.protocol.Problem;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.schema.Doc;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The requests that list, watch and cancel jobs, whether a client or the service started them. */
public final class JobApi {
  private JobApi() {}

  /** A job at one moment. */
  public record JobInfo(
      String id,
      String kind,
      @Doc("The service started it") boolean background,
      @Doc(oneOf = {"queued", "running", "done", "failed", "cancelled"}) String state,
      Instant created,
      @Nullable Instant ended,
      long doneBytes,
      long totalBytes,
      @Doc("Once it is done") @Nullable Outcome<JsonElement> outcome,
      @Nullable Problem error,
      List<String> warnings) {}

  /** A list of jobs, newest first. */
  public record JobList(List<JobInfo> jobs) {}

  @Route(
      at = "GET jobs",
      summary = "The jobs that have not ended and the last 100 that have, newest first")
  public record ListJobs() implements Request<JobList> {}

  @Route(at = "GET jobs/{id}", summary = "A job and its progress")
  public record ShowJob(String id, @Doc("Wait for its end, up to 10,000") @Nullable Long waitMillis)
      implements Request<JobInfo> {}

  @Route(at = "DELETE jobs/{id}", summary = "Ask a job to stop; it keeps what it has committed")
  public record CancelJob(String id) implements Request<JobInfo> {}
}
