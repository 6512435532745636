package io.coreraid.store.internal.layout;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/** Packs pieces of content end to end and stores them together, up to a group's worth at a time. */
public final class Packer {
  private record Piece(Content content, Pipeline.Receiver<List<Span>> placed) {}

  private final RowAllocator allocator;
  private final long groupBytes;
  private final RowAllocator.Sharing sharing;
  private NavigableMap<Long, Piece> pieces = new TreeMap<>();
  private long bytes;

  public Packer(RowAllocator allocator, Settings settings, RowAllocator.Sharing sharing) {
    this.allocator = allocator;
    this.groupBytes = settings.groupBytes();
    this.sharing = sharing;
  }

  /**
   * Adds a piece that is not empty. By the end of the next flush, {@code placed} is called with the
   * piece's spans, whose offsets start at 0.
   */
  public void add(Content content, Pipeline.Receiver<List<Span>> placed) throws IOException {
    if (bytes + content.size() > groupBytes) {
      flush();
    }
    pieces.put(bytes, new Piece(content, placed));
    bytes += content.size();
  }

  public void flush() throws IOException {
    // A single piece is not worth a group of its own, and shares a group like any other object.
    boolean alone = pieces.size() == 1 && sharing == RowAllocator.Sharing.PREFER_OWN;
    List<Span> spans =
        allocator.place(new Pack(pieces, bytes), 0, alone ? RowAllocator.Sharing.SHARE : sharing);
    for (Map.Entry<Long, Piece> piece : pieces.entrySet()) {
      long start = piece.getKey();
      long end = start + piece.getValue().content.size();
      piece
          .getValue()
          .placed
          .accept(
              spans.stream()
                  .filter(span -> span.offset() < end && span.end() > start)
                  .map(span -> span.clip(start, end).shift(-start))
                  .toList());
    }
    pieces = new TreeMap<>();
    bytes = 0;
  }

  private record Pack(NavigableMap<Long, Piece> pieces, long size) implements Content {
    @Override
    public void read(long position, ByteBuffer into) throws IOException {
      for (int done = 0; done < into.limit(); ) {
        Map.Entry<Long, Piece> piece = requireNonNull(pieces.floorEntry(position + done));
        long from = position + done - piece.getKey();
        int count = (int) Math.min(into.limit() - done, piece.getValue().content.size() - from);
        piece.getValue().content.read(from, into.slice(done, count));
        done += count;
      }
    }
  }
}
