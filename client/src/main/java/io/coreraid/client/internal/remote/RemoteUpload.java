package io.coreraid.client.internal.remote;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.client.internal.api.ContentApi;
import io.coreraid.client.internal.protocol.Frame;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.InputTree;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.function.ToLongFunction;

/**
 * Uploads files and streams to a service. Each request carries one batch of objects, which the
 * service stores in one commit.
 */
final class RemoteUpload {
  private static final int PIECE_BYTES = 256 << 10;

  private final ServiceClient client;
  private final ContentApi.Upload request;
  private final Progress progress;
  private final List<InputTree.Item> batch = new ArrayList<>();
  private final List<Outcome<Import.Result>> outcomes = new ArrayList<>();

  RemoteUpload(ServiceClient client, String bucket, boolean dryRun, Progress progress)
      throws StoreException {
    Limits.checkBucket(bucket);
    this.client = client;
    this.request = new ContentApi.Upload(bucket, dryRun);
    this.progress = progress;
  }

  /** Copies {@code content} to {@code out}, and throws if the content changed during the copy. */
  static void copy(Content content, OutputStream out, Progress progress) throws IOException {
    byte[] bytes = new byte[(int) Math.min(PIECE_BYTES, content.size())];
    for (long at = 0; at < content.size(); at += bytes.length) {
      int length = (int) Math.min(bytes.length, content.size() - at);
      content.read(at, ByteBuffer.wrap(bytes, 0, length));
      out.write(bytes, 0, length);
      progress.advance(length);
    }
    content.requireUnchanged();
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

  Outcome<Import.Result> tree(InputTree source, List<Path> own) throws IOException {
    long skipped =
        source.walkChecked(
            own,
            client.warnings(),
            item -> progress.expect(item.content().size()),
            item -> {
              batch.add(item);
              if (batch.size() == Names.BATCH_OBJECTS) {
                sendBatch();
              }
            });
    sendBatch();
    Import.Result total =
        new Import.Result(
            sum(o -> o.result().objects()),
            sum(o -> o.result().directories()),
            sum(o -> o.result().bytes()),
            sum(o -> o.result().replaced()),
            skipped);
    return new Outcome<>(
        total,
        sum(Outcome::bytesRead),
        sum(Outcome::bytesWritten),
        outcomes.stream().flatMap(outcome -> outcome.plan().stream()).toList());
  }

  private void sendBatch() throws IOException {
    if (batch.isEmpty()) {
      return;
    }
    outcomes.add(
        send(
            out -> {
              for (InputTree.Item item : batch) {
                Frame.of(
                        new ObjectSummary(
                            item.name(), item.content().size(), item.modified(), item.mode()))
                    .writeTo(out);
                if (!request.dryRun() && !item.name().endsWith("/")) {
                  copy(item.content(), Frame.dataTo(out), progress);
                }
              }
            }));
    batch.clear();
  }

  private Outcome<Import.Result> send(Pipeline.Receiver<OutputStream> objects) throws IOException {
    return client.upload(
        request,
        out -> {
          objects.accept(out);
          Frame.of(new Frame.End(0, List.of())).writeTo(out);
        });
  }

  private long sum(ToLongFunction<Outcome<Import.Result>> field) {
    return outcomes.stream().mapToLong(field).sum();
  }
}
