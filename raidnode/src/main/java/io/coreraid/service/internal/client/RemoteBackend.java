package io.coreraid.service.internal.client;

import com.google.gson.reflect.TypeToken;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.protocol.Api;
import io.coreraid.service.internal.protocol.Frame;
import io.coreraid.service.internal.protocol.FrameInput;
import io.coreraid.service.internal.protocol.Json;
import io.coreraid.service.internal.protocol.Problem;
import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.Inputs;
import io.coreraid.store.internal.maintenance.Status;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.objects.Inspect;
import io.coreraid.store.internal.objects.Listed;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.operations.Backend;
import io.coreraid.store.internal.operations.Edit;
import io.coreraid.store.internal.operations.Outcome;
import io.coreraid.store.internal.operations.Task;
import io.coreraid.store.internal.views.AccessView;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** A store that a service holds. */
public final class RemoteBackend implements Backend {
  private static final String POLL_MILLIS = "250";

  private final ServiceClient client;
  private volatile @Nullable String runningJob;

  public RemoteBackend(ServiceClient client) {
    this.client = client;
  }

  @SuppressWarnings("unchecked") // The token is made of just these two types.
  static <R> TypeToken<Outcome<R>> outcomeOf(Class<R> result) {
    return (TypeToken<Outcome<R>>) TypeToken.getParameterized(Outcome.class, result);
  }

  @Override
  public <R> Outcome<R> run(Task<R> task, boolean dryRun, Progress progress) throws IOException {
    if (task instanceof Task.Query<R>) {
      Map<String, String> fields = new HashMap<>();
      Json.merge(List.of(task))
          .asMap()
          .forEach((name, value) -> fields.put(name, value.getAsString()));
      return new Outcome<>(get(Api.routeOf(task), fields, task.resultType()), 0, 0, List.of());
    }
    Map<String, String> query = Map.of("dryRun", Boolean.toString(dryRun));
    TypeToken<Outcome<R>> type = outcomeOf(task.resultType());
    if (!(task instanceof Task.Lengthy<R>)) {
      return client.call("POST", Api.routeOf(task), query, task, type);
    }
    Api.JobInfo job =
        follow(client.call("POST", Api.routeOf(task), query, task, Api.JobInfo.class), progress);
    job.warnings().forEach(client.warnings());
    Problem error = job.error();
    if (job.outcome() == null) {
      throw error != null
          ? error.toException()
          : new IOException(
              "the job was cancelled, and keeps what it had done; run it again to go on");
    }
    return Json.GSON.fromJson(job.outcome(), type);
  }

  @Override
  public void abandon() {
    String job = runningJob;
    try {
      if (job != null) {
        client.call("DELETE", job, Map.of(), null, Api.JobInfo.class);
      }
    } catch (IOException e) {
      client.warnings().accept("the job may still be running: " + Failures.describe(e));
    }
  }

  @Override
  public Outcome<Import.Result> encode(
      String bucket, Inputs source, boolean dryRun, Progress progress) throws IOException {
    List<Path> own =
        requireWriter().directories().stream()
            .filter(path -> client.isLocal())
            .map(Path::of)
            .toList();
    return new RemoteUpload(client, bucket, dryRun, progress).tree(source, own);
  }

  @Override
  public Outcome<Import.Result> encode(
      String bucket, String name, InputStream in, boolean dryRun, Progress progress)
      throws IOException {
    requireWriter();
    return new RemoteUpload(client, bucket, dryRun, progress).stream(name, in);
  }

  @Override
  public Outcome<Update.Result> edit(Edit edit, Content data, boolean dryRun, Progress progress)
      throws IOException {
    progress.expect(data.size());
    return send(edit, dryRun, out -> RemoteUpload.copy(data, out, progress));
  }

  @Override
  public Outcome<Update.Result> edit(Edit edit, InputStream in, boolean dryRun, Progress progress)
      throws IOException {
    return send(edit, dryRun, out -> RemoteUpload.copy(in, out, progress));
  }

  @Override
  public long download(Download download, Download.Receiver receiver, Progress progress)
      throws IOException {
    Map<String, String> query =
        new HashMap<>(
            Map.of(
                "bucket",
                download.bucket(),
                "name",
                download.name(),
                "recursive",
                "" + download.recursive(),
                "offset",
                "" + download.offset(),
                "length",
                "" + download.length(),
                "hint",
                download.hint()));
    Optional.ofNullable(download.etag()).ifPresent(etag -> query.put("etag", etag));
    Optional.of(download.access())
        .filter(view -> view != AccessView.DEFAULT)
        .ifPresent(view -> query.put("view", view.toString()));
    Optional.ofNullable(download.version().id()).ifPresent(id -> query.put("version", id));
    Optional.ofNullable(download.version().asOf())
        .ifPresent(time -> query.put("asOf", time.toString()));
    try (InputStream in = client.download("objects/content", query)) {
      FrameInput frames = new FrameInput(in);
      Frame frame = frames.next();
      receiver.begin(Objects.requireNonNullElse(frame.total(), 0L));
      frame = frames.next();
      for (Listed object; (object = frame.object()) != null; frame = frames.next()) {
        receiver.accept(object, out -> RemoteUpload.copy(frames, out, progress));
      }
      return end(frame);
    }
  }

  @Override
  public long block(long group, Cell cell, OutputStream out) throws IOException {
    try (InputStream in =
        client.download(
            "block",
            Map.of("group", "" + group, "row", "" + cell.row(), "column", "" + cell.column()))) {
      FrameInput frames = new FrameInput(in);
      frames.transferTo(out);
      return end(frames.next());
    }
  }

  /** Each page is from the version that is current when it is read. */
  @Override
  public void list(Pipeline.Receiver<Lister> user) throws IOException {
    user.accept(
        (listing, receiver) -> {
          String after = listing.after();
          for (long left = listing.limit(); left > 0 && after != null; ) {
            Api.Page page =
                get(
                    "objects",
                    Map.of(
                        "bucket",
                        listing.bucket(),
                        "prefix",
                        listing.prefix(),
                        "after",
                        after,
                        "limit",
                        "" + left),
                    Api.Page.class);
            for (Listed object : page.objects()) {
              receiver.accept(object);
            }
            left -= page.objects().size();
            after = page.next();
          }
          return Optional.ofNullable(after);
        });
  }

  @Override
  public Inspect.Layout stat(String bucket, String name) throws IOException {
    return get("objects/stat", Map.of("bucket", bucket, "name", name), Inspect.Layout.class);
  }

  @Override
  public Status.Result status() throws IOException {
    return get("status", Map.of(), Status.Result.class);
  }

  @Override
  public List<Status.NodeInfo> nodes() throws IOException {
    return get("nodes", Map.of(), Api.Nodes.class).nodes();
  }

  @Override
  public boolean isOnHdfs() throws IOException {
    return get("info", Map.of(), Api.Info.class).hdfs();
  }

  private Api.JobInfo follow(Api.JobInfo started, Progress progress) throws IOException {
    String route = "jobs/" + started.id();
    runningJob = route;
    long total = 0;
    long done = 0;
    Api.JobInfo job = started;
    while (job.ended() == null) {
      try {
        job = get(route, Map.of("waitMillis", POLL_MILLIS), Api.JobInfo.class);
      } catch (StoreException.Busy overloaded) {
        // The job goes on, so this must not look as if nothing had happened.
        LockSupport.parkNanos(1_000_000_000);
      }
      progress.expect(job.totalBytes() - total);
      progress.advance(job.doneBytes() - done);
      total = job.totalBytes();
      done = job.doneBytes();
    }
    runningJob = null;
    return job;
  }

  private Outcome<Update.Result> send(
      Edit edit, boolean dryRun, Pipeline.Receiver<OutputStream> data) throws IOException {
    requireWriter();
    Map<String, String> query =
        new HashMap<>(
            Map.of(
                "bucket",
                edit.bucket(),
                "name",
                edit.name(),
                "kind",
                "" + edit.kind(),
                "offset",
                "" + edit.offset(),
                "strategy",
                "" + edit.strategy(),
                "dryRun",
                "" + dryRun));
    Optional.ofNullable(edit.modified()).ifPresent(time -> query.put("modified", time.toString()));
    Optional.ofNullable(edit.etag()).ifPresent(etag -> query.put("etag", etag));
    return client.upload("objects/edit", query, data, outcomeOf(Update.Result.class));
  }

  /** Finds a bad key before any content is sent, since an answer is read only after all of it. */
  private Api.Info requireWriter() throws IOException {
    Api.Info info = get("info", Map.of(), Api.Info.class);
    if (info.readOnly()) {
      throw new StoreException.Refused("the key is read-only");
    }
    return info;
  }

  private long end(Frame frame) throws IOException {
    Frame.End end = frame.end();
    if (end == null) {
      throw Objects.requireNonNullElse(
              frame.error(), new Problem("", "the service sent an unknown frame"))
          .toException();
    }
    end.warnings().forEach(client.warnings());
    return end.bytesRead();
  }

  private <T> T get(String route, Map<String, String> query, Class<T> type) throws IOException {
    return client.call("GET", route, query, null, type);
  }
}
