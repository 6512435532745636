package io.coreraid.service.internal.admin;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.client.internal.api.ContentApi;
import io.coreraid.client.internal.api.FileSystemApi;
import io.coreraid.client.internal.api.Route;
import io.coreraid.client.internal.api.SpatialApi;
import io.coreraid.client.internal.protocol.Frame;
import io.coreraid.client.internal.protocol.FrameInput;
import io.coreraid.client.internal.protocol.Problem;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.http.ResponseBytes;
import io.coreraid.service.internal.metrics.Metrics;
import io.coreraid.store.internal.batching.Change;
import io.coreraid.store.internal.batching.ChangeBatcher;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.FileChange;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.FileTreeChange;
import io.coreraid.store.internal.objects.ObjectReader;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.objects.Spool;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.uploads.BatchUpload;
import io.coreraid.store.internal.uploads.Staging;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Answers the requests that carry content. */
record Transfers(ChangeBatcher changes, Staging staging, Metrics metrics) {
  /**
   * The idle timeout of a transfer. It is long because the client may be a command in a slow shell
   * pipeline.
   */
  private static final int PIPE_HOURS = 24;

  /** Writes a response's frames, and returns the number of bytes read from nodes. */
  private interface Sender {
    long send(OutputStream out) throws IOException;
  }

  void addTo(Handlers handlers) {
    handlers.raw(ContentApi.Read.class, (read, request) -> download(read.toDownload(), request));
    handlers.raw(
        ContentApi.ReadBlock.class,
        (block, request) ->
            send(
                request,
                out ->
                    request
                        .backend()
                        .block(block.group(), block.cell(), block.range(), Frame.dataTo(out))));
    handlers.json(ContentApi.Upload.class, this::upload);
    handlers.json(FileSystemApi.Create.class, Transfers::create);
    handlers.json(
        SpatialApi.ImportCsv.class,
        (csv, request) -> request.backend().importCsv(csv, request.call().body()));
    handlers.json(
        ContentApi.EditObject.class,
        (edit, request) -> edit(edit.toEdit(), edit.dryRun(), request));
  }

  private static void download(Download download, AdminCall request) throws IOException {
    send(
        request,
        out ->
            request
                .engine()
                .query(
                    snapshot -> {
                      download.run(
                          snapshot,
                          ObjectReader.lowMemory(snapshot),
                          new Download.Receiver() {
                            @Override
                            public void begin(long totalBytes) throws IOException {
                              Frame.ofTotal(totalBytes).writeTo(out);
                            }

                            @Override
                            public void accept(ObjectSummary object, Download.Body body)
                                throws IOException {
                              Frame.of(object).writeTo(out);
                              try {
                                body.writeTo(Frame.dataTo(out, download.asFiles()));
                              } catch (StoreException.DataLoss | StoreException.Refused e) {
                                Frame.of(Problem.of(e)).writeTo(out);
                              }
                            }
                          });
                      return snapshot.io().bytesRead();
                    }));
  }

  private Outcome<Import.Result> upload(ContentApi.Upload upload, AdminCall request)
      throws IOException {
    Call call = request.call();
    call.exchange().setTimeout(Duration.ofHours(PIPE_HOURS));
    OperationContext context =
        new OperationContext(request.engine(), upload.dryRun(), Progress.NONE);
    FrameInput frames = new FrameInput(call.body());
    try (BatchUpload batch = new BatchUpload(context, staging, upload.bucket())) {
      boolean withdrawable = false;
      for (Frame frame = frames.next(); frame.end() == null; frame = frames.next()) {
        FileChange change = frame.change();
        ObjectSummary named = change != null ? change.object() : frame.object();
        if (named != null) {
          call.requireReach(upload.bucket(), requireObject(named).name());
        }
        if (frame.error() != null && withdrawable) {
          batch.withdrawLast();
        } else if (change == null) {
          batch.add(requireObject(frame.object()), frames);
        } else {
          batch.add(requireChange(change), frames);
          if (frames.hasData()) {
            throw HttpError.invalid("'" + change.name() + "' came with too many bytes");
          }
        }
        withdrawable = change != null;
      }
      frames.requireEnd();
      return context.outcome(batch.commit());
    }
  }

  private Outcome<Update.Result> edit(Edit edit, boolean dryRun, AdminCall request)
      throws IOException {
    try (Spool data = receive(request)) {
      Optional<Change<Change.Written>> change = dryRun ? Optional.empty() : Change.of(edit, data);
      Outcome<Update.Result> outcome =
          change.isPresent()
              ? merged(change.get(), request)
              : request.backend().edit(edit, data, dryRun, Progress.NONE);
      if (!dryRun && edit.kind() != Edit.Kind.TRUNCATE) {
        metrics.updated(edit.strategy(), outcome.result());
      }
      return outcome;
    }
  }

  private Outcome<Update.Result> merged(Change<Change.Written> change, AdminCall request)
      throws IOException {
    Change.Written written =
        changes.submit(change, request.engine().environment().warnings()).await();
    return new Outcome<>(written.result(), written.bytesRead(), written.bytesWritten(), List.of());
  }

  private static void send(AdminCall request, Sender sender) throws IOException {
    Exchange exchange = request.call().exchange();
    exchange.setTimeout(Duration.ofHours(PIPE_HOURS));
    exchange.setHeader("Content-Type", Route.Media.FRAMES.type());
    ResponseBytes out = exchange.stream(200, -1);
    try {
      long bytesRead = sender.send(out);
      Frame.of(new Frame.End(bytesRead, request.warnings())).writeTo(out);
    } catch (StoreException e) {
      if (!exchange.hasAnswered()) {
        throw e;
      }
      Frame.of(Problem.of(e)).writeTo(out);
    }
    out.finish();
  }

  /**
   * Returns a frame's object after checking its fields, since Gson sets a field that the JSON lacks
   * to null or zero.
   */
  private static ObjectSummary requireObject(@Nullable ObjectSummary object) throws HttpError {
    if (object == null
        || object.name() == null
        || object.modified() == null
        || object.mode() < 0
        || object.mode() > ObjectEntry.NO_MODE) {
      throw HttpError.invalid("expected a frame with an object's name, size, modified and mode");
    }
    return object;
  }

  private static FileChange requireChange(FileChange change) throws HttpError {
    requireObject(change.object());
    if (change.kind() == null || change.data() == null || change.zeros() == null) {
      throw HttpError.invalid("expected a change with a kind, data and zeros");
    }
    return change;
  }

  private static FileTreeChange.Result create(FileSystemApi.Create file, AdminCall request)
      throws IOException {
    try (Spool data = receive(request)) {
      return file.with(data).run(new OperationContext(request.engine(), false, Progress.NONE));
    }
  }

  private static Spool receive(AdminCall request) throws IOException {
    Call call = request.call();
    call.exchange().setTimeout(Duration.ofHours(PIPE_HOURS));
    Spool data = new Spool(request.engine().directory().path(), Limits.MAX_EDIT_BYTES);
    return Failures.closingOnFailure(
        data,
        () -> {
          data.requireRoom(call.contentLength());
          call.body().transferTo(data);
          return data;
        });
  }
}
