package io.coreraid.store.internal.layout;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.GroupReader;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.ByteBuffer;

/** The stored bytes of a span, verified, in the version of its group that is given. */
public record SpanContent(BlockIo io, GroupEntry entry, Span span) implements Content {
  @Override
  public long size() {
    return span.length();
  }

  @Override
  public void read(long position, ByteBuffer into) throws IOException {
    long start = span.offset() + position;
    try (GroupReader reader = new GroupReader(io, entry.group())) {
      for (Span.Piece piece : span.clip(start, start + into.limit()).pieces(entry)) {
        Range range = piece.range();
        int at = (int) (piece.offset() - start) - range.start();
        reader.copy(
            piece.cell(),
            Checksums.align(range),
            (cell, chunks, bytes) -> {
              int from = Math.max(range.start(), chunks.start());
              into.put(
                  at + from,
                  bytes,
                  from - chunks.start(),
                  Math.min(range.end(), chunks.end()) - from);
            });
      }
    }
  }
}
