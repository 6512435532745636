package io.coreraid.store.internal.objects;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupReader;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.views.AccessView;
import io.coreraid.store.internal.views.ReadAhead;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executor;

/** Streams objects, reading ahead. Only verified bytes reach the output. */
public final class ObjectReader {
  private static final int PIECE_BYTES = 4 << 20;

  /**
   * Pieces in flight for a client with a booking, so that the nodes keep reading while earlier
   * pieces are being sent.
   */
  private static final int BOOKED_WINDOW = 4;

  private static final int MAX_LOADED_SPANS = 1024;
  private static final int ZEROS_BYTES = 64 << 10;

  /** A part of an array, and its offset in the object. */
  @SuppressWarnings("ArrayRecordComponent") // It is only handed on, never compared.
  private record Fetched(long offset, byte[] bytes, int from, int length) {}

  private final Snapshot snapshot;
  private final Progress progress;
  private final int pieceBytes;
  private final int window;
  private final Map<Long, GroupEntry> loaded = new HashMap<>();
  private final Deque<byte[]> spareArrays = new ArrayDeque<>();
  private AccessView access = AccessView.DEFAULT;

  public ObjectReader(Snapshot snapshot, Progress progress) {
    this(snapshot, progress, PIECE_BYTES, Pipeline.CPU_WINDOW);
  }

  /** A reader that holds little memory, for one client among many who may all be slow. */
  public static ObjectReader lowMemory(Snapshot snapshot) {
    return new ObjectReader(
        snapshot,
        Progress.NONE,
        snapshot.nodes().provider().efficientReadBytes(),
        snapshot.environment().meter().isBooked() ? BOOKED_WINDOW : 1);
  }

  /** Sets the access view for the reads that follow. */
  public ObjectReader withAccessView(AccessView newAccess) {
    access = newAccess;
    return this;
  }

  private ObjectReader(Snapshot snapshot, Progress progress, int pieceBytes, int window) {
    this.snapshot = snapshot;
    this.pieceBytes = pieceBytes;
    this.window = window;
    this.progress = progress;
  }

  /**
   * Like {@link #read}, for the last use of the snapshot. Unless the range has very many spans, it
   * loads their groups first and ends the snapshot's read of the catalog, so that a slow client
   * does not keep SQLite's log from being truncated.
   */
  public void readLast(ObjectEntry object, long offset, long length, OutputStream out)
      throws IOException {
    List<Span> spans =
        object.spansWithin(offset, offset + Math.min(length, object.size() - offset));
    if (spans.size() <= MAX_LOADED_SPANS) {
      for (Span span : spans) {
        loaded.put(span.group(), snapshot.catalog().group(span.group()));
      }
      snapshot.releaseCatalog();
    }
    read(object, offset, length, out);
  }

  /**
   * Writes up to {@code length} bytes from {@code offset}. After a failure, the output holds a
   * correct prefix of the range.
   */
  public void read(ObjectEntry object, long offset, long length, OutputStream out)
      throws IOException {
    Update.requireWithin(object, offset);
    if (length < 0) {
      throw new StoreException.Invalid("a length cannot be negative");
    }
    long end = offset + Math.min(length, object.size() - offset);
    long[] position = {offset};
    Executor executor =
        window > 1 && end - offset > PIECE_BYTES / 4
            ? snapshot.environment().executor()
            : Runnable::run;
    Pipeline.Receiver<Fetched> writer =
        piece -> {
          writeZeros(out, piece.offset - position[0]);
          out.write(piece.bytes, piece.from, piece.length);
          progress.advance(piece.length);
          position[0] = piece.offset + piece.length;
          spareArrays.push(piece.bytes);
        };
    try (Pipeline<Fetched> pipeline = new Pipeline<>(executor, window, writer)) {
      for (Span span : object.spansWithin(offset, end)) {
        GroupEntry known = loaded.get(span.group());
        GroupEntry entry = known != null ? known : snapshot.catalog().group(span.group());
        for (Span.Piece piece : span.pieces(entry)) {
          for (Range chunks : Checksums.align(piece.range()).split(pieceBytes)) {
            byte[] spare = spareArrays.poll();
            byte[] bytes =
                spare != null && spare.length >= chunks.length()
                    ? spare
                    : new byte[chunks.length()];
            pipeline.submit(() -> fetch(entry.group(), piece, chunks, bytes));
          }
        }
      }
      pipeline.finish();
    } catch (StoreException.DataLoss e) {
      throw new StoreException.DataLoss(
          "cannot read '" + object.name() + "': " + e.getMessage() + "; see 'coreraid status'");
    }
    writeZeros(out, end - position[0]);
  }

  private Fetched fetch(Group group, Span.Piece piece, Range chunks, byte[] bytes)
      throws IOException {
    if (access != AccessView.SCAN
        || chunks.length() >= ReadAhead.WINDOW_BYTES
        || !snapshot
            .environment()
            .readAhead()
            .tryRead(
                snapshot.io(),
                group,
                piece.cell(),
                chunks.clip(group.length(piece.cell())),
                bytes,
                0)) {
      try (GroupReader reader = new GroupReader(snapshot.io(), group)) {
        reader.read(piece.cell(), chunks, bytes);
      }
    }
    int from = Math.max(piece.range().start(), chunks.start());
    int to = Math.min(piece.range().end(), chunks.end());
    return new Fetched(
        piece.offset() + from - piece.range().start(), bytes, from - chunks.start(), to - from);
  }

  private void writeZeros(OutputStream out, long count) throws IOException {
    byte[] zeros = new byte[(int) Math.min(count, ZEROS_BYTES)];
    for (long left = count; left > 0; left -= zeros.length) {
      out.write(zeros, 0, (int) Math.min(left, zeros.length));
    }
    progress.advance(count);
  }
}
