package io.coreraid.store.internal.layout;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** Packs pieces of content end to end and stores them together, up to a group's worth at a time. */
public final class Packer {
  private record Piece(Content content, Pipeline.Receiver<List<Span>> placed) {}

  private final RowAllocator allocator;
  private final long groupBytes;
  private final RowAllocator.Sharing sharing;
  private final List<Piece> pieces = new ArrayList<>();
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
    pieces.add(new Piece(content, placed));
    bytes += content.size();
  }

  public void flush() throws IOException {
    // A single piece is not worth a group of its own, and shares a group like any other object.
    boolean alone = pieces.size() == 1 && sharing == RowAllocator.Sharing.PREFER_OWN;
    Content all = Content.concat(pieces.stream().map(Piece::content).toList());
    List<Span> spans = allocator.place(all, 0, alone ? RowAllocator.Sharing.SHARE : sharing);
    long start = 0;
    for (Piece piece : pieces) {
      piece.placed.accept(Span.slice(spans, start, piece.content.size()));
      start += piece.content.size();
    }
    pieces.clear();
    bytes = 0;
  }
}
