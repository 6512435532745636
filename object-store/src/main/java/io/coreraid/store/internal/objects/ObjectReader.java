package io.coreraid.store.internal.objects;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupReader;
import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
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
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Streams objects, reading ahead. Only verified bytes reach the output. */
public final class ObjectReader {

  /**
   * Pieces in flight for a client with a booking, so that the nodes keep reading while earlier
   * pieces are being sent.
   */
  private static final int BOOKED_WINDOW = 4;

  private static final int MAX_LOADED_SPANS = 1024;

  /** Whole chunks of a block, of which a piece of the object takes some or all. */
  private record Part(Group group, Span.Piece piece, Range chunks) {}

  /** A part of a buffer, and its offset in the object. */
  private record Fetched(long offset, Range within) {}

  private final Snapshot snapshot;
  private final Progress progress;

  private final int window;
  private final Map<Long, GroupEntry> loaded = new HashMap<>();

  private AccessView access = AccessView.DEFAULT;

  public ObjectReader(Snapshot snapshot, Progress progress) {
    this(snapshot, progress, Pipeline.CPU_WINDOW);
  }

  /**
   * A reader that reads ahead only when the nodes are slow, for one client among many who may all
   * be slow.
   */
  public static ObjectReader lowMemory(Snapshot snapshot) {
    return new ObjectReader(
        snapshot, Progress.NONE, snapshot.environment().meter().isBooked() ? BOOKED_WINDOW : 1);
  }

  /** Sets the access view for the reads that follow. */
  public ObjectReader withAccessView(AccessView newAccess) {
    access = newAccess;
    return this;
  }

  private ObjectReader(Snapshot snapshot, Progress progress, int window) {
    this.snapshot = snapshot;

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
    try (FetchQueue queue = new FetchQueue(snapshot, end - offset, window)) {
      List<Part> parts = new ArrayList<>();
      int bytes = 0;
      for (Span span : object.spansWithin(offset, end)) {
        GroupEntry known = loaded.get(span.group());
        GroupEntry entry = known != null ? known : snapshot.catalog().group(span.group());
        for (Span.Piece piece : span.pieces(entry)) {
          for (Range chunks : Checksums.align(piece.range()).split(queue.fetchBytes())) {
            if (bytes + chunks.length() > queue.fetchBytes()) {
              submit(queue, parts, bytes, position, out);
              parts = new ArrayList<>();
              bytes = 0;
            }
            parts.add(new Part(entry.group(), piece, chunks));
            bytes += chunks.length();
          }
        }
      }
      if (bytes > 0) {
        submit(queue, parts, bytes, position, out);
      }
      queue.finish();
    } catch (StoreException.DataLoss e) {
      throw new StoreException.DataLoss(
          "cannot read '" + object.name() + "': " + e.getMessage() + "; see 'coreraid status'");
    }
    writeZeros(out, end - position[0]);
  }

  /** {@code position} is how far the output has come in the object. */
  private void submit(
      FetchQueue queue, List<Part> parts, int bytes, long[] position, OutputStream out)
      throws IOException {
    queue.submit(
        bytes,
        buffers -> {
          ByteBuffer buffer = buffers.take(bytes);
          List<Fetched> runs = fetch(parts, buffer);
          return () -> {
            for (Fetched run : runs) {
              writeZeros(out, run.offset - position[0]);
              BulkOutput.write(out, buffer.slice(run.within.start(), run.within.length()));
              progress.advance(run.within.length());
              position[0] = run.offset + run.within.length();
            }
            return true;
          };
        });
  }

  /**
   * Reads parts into a buffer, each right after the bytes that the object takes of the one before,
   * if it can.
   */
  private List<Fetched> fetch(List<Part> parts, ByteBuffer buffer) throws IOException {
    List<Fetched> runs = new ArrayList<>();
    int at = 0;
    for (Part part : parts) {
      fetch(part, buffer.slice(at, part.chunks.length()));
      Range range = part.piece.range();
      int from = Math.max(range.start(), part.chunks.start());
      int start = at + from - part.chunks.start();
      long offset = part.piece.offset() + from - range.start();
      at = start + Math.min(range.end(), part.chunks.end()) - from;
      Fetched last = runs.isEmpty() ? null : runs.get(runs.size() - 1);
      if (last != null
          && last.within.end() == start
          && last.offset + last.within.length() == offset) {
        runs.set(runs.size() - 1, new Fetched(last.offset, new Range(last.within.start(), at)));
      } else {
        runs.add(new Fetched(offset, new Range(start, at)));
      }
    }
    return runs;
  }

  private void fetch(Part part, ByteBuffer into) throws IOException {
    Cell cell = part.piece.cell();
    if (access != AccessView.SCAN
        || part.chunks.length() >= ReadAhead.WINDOW_BYTES
        || !snapshot
            .environment()
            .readAhead()
            .tryRead(
                snapshot.io(), part.group, cell, part.chunks.clip(part.group.length(cell)), into)) {
      try (GroupReader reader = new GroupReader(snapshot.io(), part.group)) {
        reader.read(cell, part.chunks, into);
      }
    }
  }

  private void writeZeros(OutputStream out, long count) throws IOException {
    BulkOutput.writeZeros(out, count);
    progress.advance(count);
  }
}
