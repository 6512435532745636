package io.coreraid.blocks.internal.log;

import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.util.HexFormat;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Reads a node's log backwards, from trailer to trailer. Where one is not sound it tries each page
 * before, so neither a torn tail nor rot hides any other batch.
 */
public record LogReader(Node node, long store) {
  /**
   * How a log ends.
   *
   * @param last its last sound trailer; null if it has none
   * @param clean whether nothing follows that trailer
   * @param rotten whether a later batch was written and cannot be read
   */
  public record Tail(@Nullable Trailer last, boolean clean, boolean rotten) {}

  /** The numbers of the segments, ascending. */
  public List<Long> segments() throws IOException {
    return node.list(Location.Kind.SEGMENT.directory()).stream()
        .filter(Location.Kind::isFileName)
        .map(HexFormat::fromHexDigitsToLong)
        .toList();
  }

  public Tail tail() throws IOException {
    return walk(trailer -> false);
  }

  /** Gives the sound trailers, newest first, for as long as the visitor returns true. */
  public Tail walk(Predicate<Trailer> visitor) throws IOException {
    return node.readInBulk(() -> walkSegments(visitor));
  }

  private Tail walkSegments(Predicate<Trailer> visitor) throws IOException {
    Walk walk = new Walk(visitor);
    List<Long> segments = segments();
    for (int i = segments.size() - 1; i >= 0 && walk.wanted; i--) {
      long segment = segments.get(i);
      boolean failed = false;
      try {
        visit(segment, walk);
      } catch (NoSuchFileException e) {
        // It was reclaimed or retracted meanwhile.
        continue;
      } catch (IOException e) {
        if (!node.isLocal() && walk.last == null) {
          // No other copy could show how many commits the end of a cluster's log holds.
          throw new StoreException.DiskFailure(
              "cannot read the end of the journal; bring the DataNodes back: "
                  + Failures.describe(e),
              e);
        }
        failed = true;
      }
      if (walk.last == null) {
        walk.clean = false;
        walk.rotten |= failed;
      }
    }
    return new Tail(walk.last, walk.clean, walk.rotten);
  }

  private void visit(long segment, Walk walk) throws IOException {
    String path = Location.Kind.SEGMENT.path(segment);
    long size = node.size(path);
    byte[] bytes = new byte[Trailer.BYTES];
    try (Node.Input input = node.open(path)) {
      for (long end = size - size % Trailer.PAGE_BYTES; end > 0 && walk.wanted; ) {
        input.read(end - bytes.length, ByteBuffer.wrap(bytes));
        Trailer trailer = Trailer.parse(bytes, store, segment, end).orElse(null);
        if (walk.last == null) {
          walk.clean &= trailer != null && end == size;
          walk.rotten |= trailer == null && Trailer.wasWritten(bytes, store, segment, end);
          walk.last = trailer;
        }
        walk.wanted = trailer == null || walk.visitor.test(trailer);
        end = trailer == null ? end - Trailer.PAGE_BYTES : trailer.start();
      }
    }
  }

  private static final class Walk {
    final Predicate<Trailer> visitor;
    @Nullable Trailer last;
    boolean wanted = true;
    boolean clean = true;
    boolean rotten;

    Walk(Predicate<Trailer> visitor) {
      this.visitor = visitor;
    }
  }
}
