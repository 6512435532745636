package io.coreraid.update.internal;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/** Pieces of content, end to end. */
final class Concatenation implements Content {
  private final NavigableMap<Long, Content> pieces = new TreeMap<>();
  private final long size;

  Concatenation(List<Content> parts) {
    long end = 0;
    for (Content part : parts) {
      if (part.size() > 0) {
        pieces.put(end, part);
        end += part.size();
      }
    }
    size = end;
  }

  @Override
  public long size() {
    return size;
  }

  @Override
  public void read(long position, ByteBuffer into) throws IOException {
    for (int done = 0; done < into.limit(); ) {
      Map.Entry<Long, Content> piece = requireNonNull(pieces.floorEntry(position + done));
      long from = position + done - piece.getKey();
      int count = (int) Math.min(into.limit() - done, piece.getValue().size() - from);
      piece.getValue().read(from, into.slice(done, count));
      done += count;
    }
  }
}
