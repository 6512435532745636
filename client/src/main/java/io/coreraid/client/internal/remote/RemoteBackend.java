package io.coreraid.client.internal.remote;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.client.internal.api.ContentApi;
import io.coreraid.client.internal.api.Declaration;
import io.coreraid.client.internal.api.JobApi;
import io.coreraid.client.internal.api.ObjectApi;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.api.ServiceApi;
import io.coreraid.client.internal.api.SpatialApi;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.client.internal.protocol.Frame;
import io.coreraid.client.internal.protocol.FrameInput;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.client.internal.protocol.Problem;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.spatial.internal.ingest.CsvImport;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Changes;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.objects.ProgressContent;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** A backend that reaches a store through its service's admin API. */
public final class RemoteBackend implements Backend {
  private static final long POLL_MILLIS = 250;

  private final ServiceClient client;
  private volatile @Nullable String runningJob;

  public RemoteBackend(ServiceClient client) {
    this.client = client;
  }

  @Override
  public <R> Outcome<R> run(Operation<R> operation, boolean dryRun, Progress progress)
      throws IOException {
    if (operation instanceof Operation.Query<R>) {
      return new Outcome<>(client.call(operation), 0, 0, List.of());
    }
    if (!(operation instanceof Operation.LongRunning<R> lengthy)) {
      return client.change(operation, dryRun);
    }
    JobApi.JobInfo job = follow(client.start(lengthy, dryRun), progress);
    job.warnings().forEach(client.warnings());
    Problem error = job.error();
    if (job.outcome() == null) {
      throw error != null
          ? error.toException()
          : new IOException(
              "the job was cancelled, and keeps what it had done; run it again to go on");
    }
    return Json.GSON.fromJson(
        Json.GSON.toJsonTree(job.outcome()), Declaration.of(operation.getClass()).outcomeType());
  }

  @Override
  public void abandon() {
    String job = runningJob;
    try {
      if (job != null) {
        client.call(new JobApi.CancelJob(job));
      }
    } catch (IOException e) {
      client.warnings().accept("the job may still be running: " + Failures.describe(e));
    }
  }

  @Override
  public Destination destination() throws IOException {
    ServiceApi.Info info = requireWriter();
    return new Destination(
        info.directories().stream().filter(path -> client.isLocal()).map(Path::of).toList(),
        info.maxObjectBytes(),
        client.warnings());
  }

  @Override
  public Outcome<Import.Result> write(
      String bucket, Changes changes, boolean dryRun, Progress progress) throws IOException {
    return new RemoteUpload(client, bucket, dryRun, progress).write(changes);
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
    return send(
        edit,
        dryRun,
        out -> {
          new ProgressContent(data, progress).writeTo(out);
          data.requireUnchanged();
        });
  }

  @Override
  public Outcome<Update.Result> edit(Edit edit, InputStream in, boolean dryRun, Progress progress)
      throws IOException {
    return send(edit, dryRun, out -> RemoteUpload.copy(in, out, progress));
  }

  @Override
  public Outcome<CsvImport.Imported> importCsv(SpatialApi.ImportCsv request, InputStream file)
      throws IOException {
    requireWriter();
    byte[] bytes = CsvImport.read(file);
    return client.upload(request, out -> out.write(bytes));
  }

  @Override
  public long download(Download download, Download.Receiver receiver, Progress progress)
      throws IOException {
    try (InputStream in = client.download(ContentApi.Read.of(download))) {
      FrameInput frames = new FrameInput(in);
      Frame frame = frames.next();
      receiver.begin(Objects.requireNonNullElse(frame.total(), 0L));
      frame = frames.next();
      for (ObjectSummary object; (object = frame.object()) != null; frame = frames.next()) {
        receiver.accept(object, out -> receive(frames, out, progress));
        // The receiver may have left the rest of the object unread.
        do {
          frames.skipData();
        } while (frames.takeHole() > 0);
      }
      return end(frame);
    }
  }

  @Override
  public long block(long group, Cell cell, Range range, OutputStream out) throws IOException {
    try (InputStream in =
        client.download(
            new ContentApi.ReadBlock(
                group, cell.row(), cell.column(), (long) range.start(), (long) range.length()))) {
      FrameInput frames = new FrameInput(in);
      frames.transferTo(out);
      return end(frames.next());
    }
  }

  /**
   * Lists page by page. Each page reads a new snapshot, so the listing as a whole is not atomic.
   */
  @Override
  public void list(Pipeline.Receiver<Lister> user) throws IOException {
    user.accept(
        (listing, receiver) -> {
          String after = listing.after();
          for (long left = listing.limit(); left > 0 && after != null; ) {
            ObjectApi.Page page =
                client.call(
                    new ObjectApi.ListObjects(listing.bucket(), listing.prefix(), after, left));
            for (ObjectSummary object : page.objects()) {
              receiver.accept(object);
            }
            left -= page.objects().size();
            after = page.next();
          }
          return Optional.ofNullable(after);
        });
  }

  @Override
  public boolean isOnHdfs() throws IOException {
    return client.call(new ServiceApi.ShowInfo()).hdfs();
  }

  private static void receive(FrameInput frames, OutputStream out, Progress progress)
      throws IOException {
    for (long hole = -1; hole != 0; progress.advance(hole)) {
      RemoteUpload.copy(frames, out, progress);
      hole = frames.takeHole();
      BulkOutput.writeZeros(out, hole);
    }
  }

  private JobApi.JobInfo follow(JobApi.JobInfo started, Progress progress) throws IOException {
    runningJob = started.id();
    long total = 0;
    long done = 0;
    JobApi.JobInfo job = started;
    while (job.ended() == null) {
      try {
        job = client.call(new JobApi.ShowJob(started.id(), POLL_MILLIS));
      } catch (StoreException.Busy overloaded) {
        // The job is still running, so poll again: throwing Busy would imply that it never began.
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
    return client.upload(ContentApi.EditObject.of(edit, dryRun), data);
  }

  /**
   * Throws unless the key may write. Called before sending content, because the client reads a
   * refusal only after it has sent the whole body.
   */
  private ServiceApi.Info requireWriter() throws IOException {
    ServiceApi.Info info = client.call(new ServiceApi.ShowInfo());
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
}
