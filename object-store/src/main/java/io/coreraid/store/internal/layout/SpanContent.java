package io.coreraid.store.internal.layout;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.GroupReader;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.update.internal.Content;
import java.io.IOException;

/** The stored bytes of a span, verified, in the version of its group that is given. */
public record SpanContent(BlockIo io, GroupEntry entry, Span span) implements Content {
  @Override
  public long size() {
    return span.length();
  }

  @Override
  public void read(long position, byte[] into, int offset, int length) throws IOException {
    long start = span.offset() + position;
    try (GroupReader reader = new GroupReader(io, entry.group())) {
      for (Span.Piece piece : span.clip(start, start + length).pieces(entry)) {
        Range chunks = Checksums.align(piece.range());
        byte[] bytes = new byte[chunks.length()];
        reader.read(piece.cell(), chunks, bytes);
        System.arraycopy(
            bytes,
            piece.range().start() - chunks.start(),
            into,
            offset + (int) (piece.offset() - start),
            piece.range().length());
      }
    }
  }
}
