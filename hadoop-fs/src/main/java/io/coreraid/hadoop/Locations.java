package io.coreraid.hadoop;

import io.coreraid.client.internal.api.FileMap;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Span;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.apache.hadoop.fs.BlockLocation;
import org.jspecify.annotations.Nullable;

/** Where a file's data blocks are, so that tasks can run beside them. */
final class Locations {
  private Locations() {}

  /**
   * The locations that overlap a range, and cover it with no gap. A hole or a lost block has no
   * host.
   */
  static BlockLocation[] of(FileMap map, long start, long length) throws IOException {
    List<BlockLocation> all = new ArrayList<>();
    long position = 0;
    for (Span span : map.spans()) {
      all.add(location(null, position, span.offset() - position));
      GroupEntry entry = map.group(span.group());
      for (Span.Piece piece : span.pieces(entry)) {
        all.add(
            location(
                map.hosts().get(entry.group().block(piece.cell()).node()),
                piece.offset(),
                piece.range().length()));
      }
      position = span.end();
    }
    all.add(location(null, position, map.size() - position));
    return all.stream()
        .filter(
            each ->
                each.getLength() > 0
                    && each.getOffset() + each.getLength() > start
                    && each.getOffset() - start < Math.max(1, length))
        .toArray(BlockLocation[]::new);
  }

  private static BlockLocation location(@Nullable String address, long offset, long length) {
    String[] names = address == null ? new String[0] : new String[] {address};
    return new BlockLocation(
        names,
        Stream.of(names)
            .map(name -> name.substring(0, name.lastIndexOf(':')))
            .toArray(String[]::new),
        offset,
        length);
  }
}
