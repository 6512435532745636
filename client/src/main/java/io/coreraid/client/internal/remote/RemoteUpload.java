package io.coreraid.client.internal.remote;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.client.internal.api.ContentApi;
import io.coreraid.client.internal.protocol.Frame;
import io.coreraid.client.internal.protocol.Problem;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Changes;
import io.coreraid.store.internal.files.GuardedContent;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.objects.ProgressContent;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;

/** Uploads changes or a stream to a service, which stores each request in one commit. */
final class RemoteUpload {
  private static final int PIECE_BYTES = 256 << 10;

  private final ServiceClient client;
  private final ContentApi.Upload request;
  private final Progress progress;

  RemoteUpload(ServiceClient client, String bucket, boolean dryRun, Progress progress)
      throws StoreException {
    Limits.checkBucket(bucket);
    this.client = client;
    this.request = new ContentApi.Upload(bucket, dryRun);
    this.progress = progress;
  }

  static void copy(InputStream in, OutputStream out, Progress progress) throws IOException {
    byte[] bytes = new byte[PIECE_BYTES];
    for (int count; (count = in.read(bytes)) >= 0; progress.advance(count)) {
      out.write(bytes, 0, count);
    }
  }

  Outcome<Import.Result> stream(String name, InputStream in) throws IOException {
    return send(
        out -> {
          Frame.of(new ObjectSummary(name, -1, Instant.now(), ObjectEntry.NO_MODE)).writeTo(out);
          copy(in, Frame.dataTo(out), progress);
        });
  }

  /** A change whose file fails or changes while it is sent is withdrawn, and reported as failed. */
  Outcome<Import.Result> write(Changes changes) throws IOException {
    List<Import.Failure> withdrawn = new ArrayList<>();
    Outcome<Import.Result> outcome =
        send(
            out ->
                changes.forEach(
                    (change, content) -> {
                      Frame.of(change).writeTo(out);
                      Content guarded = new GuardedContent(content);
                      if (!request.dryRun()) {
                        new ProgressContent(guarded, progress).writeTo(Frame.dataTo(out));
                      }
                      try {
                        guarded.requireUnchanged();
                      } catch (IOException e) {
                        Frame.of(Problem.of(e)).writeTo(out);
                        withdrawn.add(Import.Failure.of(change.name(), e));
                      }
                    }));
    return outcome.map(result -> result.plus(new Import.Result(0, 0, 0, 0, 0, withdrawn)));
  }

  private Outcome<Import.Result> send(Pipeline.Receiver<OutputStream> objects) throws IOException {
    return client.upload(
        request,
        out -> {
          objects.accept(out);
          Frame.of(new Frame.End(0, List.of())).writeTo(out);
        });
  }
}
