package io.coreraid.store.internal.uploads;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.store.internal.objects.StreamPiece;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Takes a stream of any length. Each group's worth, or less while memory is short, is collected and
 * then stored as a hidden piece while the next arrives. A final transaction moves the pieces' spans
 * to the object, so the object appears in one commit. Not thread-safe.
 */
public final class StagedUpload extends BulkOutput {
  private final Engine engine;
  private final String bucket;
  private final String prefix;
  private final Runnable onClose;
  private final Settings settings;
  private final Pipeline<Boolean> storing;
  private StreamPiece tail;
  private long size;
  private int pieces;
  private @Nullable String lane;
  private long offset;
  private long length = Long.MAX_VALUE;

  StagedUpload(Engine engine, String bucket, String prefix, Runnable onClose) throws IOException {
    this.bucket = bucket;
    this.engine = engine;
    this.prefix = prefix;
    this.onClose = onClose;
    settings = engine.settings();
    // One piece is coded while the one before is synced.
    storing = new Pipeline<>(engine.environment().executor(), 2, done -> {});
    tail = new StreamPiece(settings);
  }

  public long size() {
    return size;
  }

  /**
   * Makes this a part of a multipart upload, of at most {@code bytes}, before it is written. The
   * parts share containers.
   */
  public void asPart(String upload, int number, long bytes) {
    lane = upload;
    offset = StreamPiece.offsetOfPart(number, bytes);
    length = bytes;
  }

  private String ownLane() {
    return lane != null ? lane : prefix;
  }

  /**
   * Throws if an object of this many bytes would be too large, so that a client can be refused
   * before it sends them.
   */
  public void expect(long bytes) throws StoreException {
    Limits.checkSize(settings, 0, bytes);
  }

  @Override
  public void write(ByteBuffer bytes) throws IOException {
    for (int done = 0, count; done < bytes.limit(); done += count, size += count) {
      if (tail.size() == 0) {
        tail.begin(offset + size, length - size);
      }
      count = tail.append(bytes.slice(done, bytes.limit() - done));
      if (count == 0) {
        boolean starved = tail.isStarved();
        cut(RowAllocator.Sharing.PREFER_OWN);
        if (starved) {
          storing.finish();
        }
      }
    }
  }

  /**
   * Ends the current piece and stores it in the background, so that later bytes share no row with
   * it.
   */
  public void cut(RowAllocator.Sharing sharing) throws IOException {
    if (tail.size() == 0) {
      return;
    }
    StreamPiece piece = tail;
    String name = prefix + pieces;
    storing.submit(
        () -> {
          try (piece) {
            return engine.change(
                transaction -> {
                  transaction.extents().useLane(ownLane());
                  Put put = Put.staging(transaction, bucket);
                  put.attach(
                      new ObjectEntry(
                          name,
                          piece.size(),
                          transaction.now(),
                          ObjectEntry.NO_MODE,
                          put.place(piece, 0, sharing),
                          new Metadata("", Map.of())));
                  put.commit();
                  return true;
                });
          }
        });
    pieces++;
    tail = piece.next();
  }

  /** Waits until the pieces are stored. Call it before the transaction that calls {@link #take}. */
  public void finish() throws IOException {
    storing.finish();
  }

  /** The whole content, if it is all still in memory; empty once a piece has been cut. */
  public Optional<Content> unstored() {
    return pieces == 0 ? Optional.of(tail) : Optional.empty();
  }

  /**
   * Allocates rows for the bytes still in memory, removes the hidden pieces' entries, and returns
   * the spans of the whole upload. The caller must attach the spans to objects before it commits.
   */
  public List<Span> take(Transaction transaction, Put put, RowAllocator.Sharing sharing)
      throws IOException {
    if (pieces > 0 || lane != null) {
      transaction.extents().useLane(ownLane());
    }
    List<Span> spans = new ArrayList<>();
    long moved = 0;
    for (int i = 0; i < pieces; i++) {
      moved +=
          MultipartUploads.moveSpans(
              transaction.catalog(),
              transaction.catalog().object(Catalog.UPLOADS, prefix + i),
              moved,
              spans);
    }
    spans.addAll(put.place(tail, moved, pieces == 0 ? sharing : RowAllocator.Sharing.PREFER_OWN));
    return spans;
  }

  /** Drops the pieces that no object took. */
  @Override
  public void close() throws IOException {
    storing.close();
    tail.close();
    try {
      if (pieces > 0) {
        Staging.dropAll(engine, prefix);
      }
    } catch (IOException e) {
      engine
          .environment()
          .warnings()
          .accept("an upload's pieces will be freed later: " + Failures.describe(e));
    } finally {
      onClose.run();
    }
  }
}
