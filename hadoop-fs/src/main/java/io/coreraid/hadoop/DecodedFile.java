package io.coreraid.hadoop;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupReader;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.HdfsFile;
import io.coreraid.hdfs.internal.dfs.Namespace;
import io.coreraid.raid.internal.inplace.LegacyParity;
import io.coreraid.raid.internal.policy.Policies;
import java.io.Closeable;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.jspecify.annotations.Nullable;

/**
 * The blocks that a stream was opened on, read or decoded through their groups. Not thread-safe.
 */
final class DecodedFile implements Closeable {
  private static final int PIECE_BYTES = 1 << 20;

  private record Place(@Nullable BlockIo io, Group group, Cell cell) {}

  private final ParityLookup parityLookup;
  private final HdfsFile file;
  private final NavigableMap<Long, LocatedBlock> blocks = new TreeMap<>();
  private final Map<ForeignId, Place> places = new HashMap<>();
  private final @Nullable LegacyParity old;
  private @Nullable Group readerGroup;
  private @Nullable GroupReader reader;
  private ByteBuffer buffer = ByteBuffer.allocate(0);
  private long bufferStart;

  DecodedFile(ParityLookup parityLookup, String path, List<LocatedBlock> opened)
      throws IOException {
    this.parityLookup = parityLookup;
    file =
        new Namespace(parityLookup.hdfs())
            .find(path)
            .orElseThrow(() -> new FileNotFoundException(path + " has been moved or deleted"));
    opened.forEach(block -> blocks.put(block.getStartOffset(), block));
    locate();
    old =
        file.blocks().stream().allMatch(piece -> places.containsKey(piece.foreign()))
            ? null
            : parityLookup.legacyParity(file).orElse(null);
  }

  /** Whether parity covers the very block that the stream has at this offset. */
  boolean covers(long position) {
    ForeignId foreign = blockAt(position);
    Place place = places.get(foreign);
    return place != null
        ? position - foreign.offset() < place.group.length(place.cell)
        : old != null && file.blocks().stream().anyMatch(piece -> piece.foreign().equals(foreign));
  }

  /**
   * Reads at least one byte, from a position that {@link #covers} accepts, and returns the count.
   */
  int read(long position, ByteBuffer into) throws IOException {
    if (position < bufferStart || position >= bufferStart + buffer.limit()) {
      try {
        fill(position, into.remaining());
      } catch (StoreException.DataLoss e) {
        // The group's other blocks or its parity may have changed since the group was looked up.
        locate();
        if (!places.containsKey(blockAt(position)) || !covers(position)) {
          throw e;
        }
        fill(position, into.remaining());
      }
    }
    int from = (int) (position - bufferStart);
    int count = Math.min(into.remaining(), buffer.limit() - from);
    into.put(buffer.array(), from, count);
    return count;
  }

  private void fill(long position, int wanted) throws IOException {
    ForeignId foreign = blockAt(position);
    if (old != null && !places.containsKey(foreign)) {
      BlockIo io = parityLookup.io(0, Map.of());
      Group stripe = old.stripeAt(position);
      add(io, old.check(io, stripe, parityLookup.conf().get(Policies.CODECS_KEY) != null));
    }
    Place place = requireNonNull(places.get(foreign));
    int ahead =
        position == bufferStart + buffer.limit() ? PIECE_BYTES : Math.min(wanted, PIECE_BYTES);
    int start = (int) (position - foreign.offset());
    Range range =
        Checksums.align(new Range(start, start + ahead)).clip(place.group.length(place.cell));

    buffer = buffer.capacity() < range.length() ? ByteBuffer.allocate(range.length()) : buffer;
    buffer.limit(0);
    if (place.io == null) {
      parityLookup.readThroughRaidNode(place.group, place.cell, range, buffer.duplicate().clear());
    } else {
      if (reader == null || !place.group.equals(readerGroup)) {
        close();
        reader = new GroupReader(place.io, place.group);
        readerGroup = place.group;
      }
      reader.read(place.cell, range, buffer.duplicate().clear());
    }
    buffer.limit(range.length());
    bufferStart = foreign.offset() + range.start();
  }

  private void locate() throws IOException {
    close();
    places.clear();
    parityLookup
        .storeParity(file.inode().id())
        .ifPresent(found -> found.groups().forEach(group -> add(found.io(), group)));
  }

  private void add(@Nullable BlockIo io, Group group) {
    group
        .blocks()
        .forEach(
            (cell, block) -> {
              if (block.foreign() != null) {
                places.put(block.foreign(), new Place(io, group, cell));
              }
            });
  }

  private ForeignId blockAt(long position) {
    LocatedBlock block = requireNonNull(blocks.floorEntry(position)).getValue();
    return new ForeignId(
        file.inode().id(),
        block.getStartOffset(),
        block.getBlock().getBlockId(),
        block.getBlock().getGenerationStamp());
  }

  /** Releases the connections. A later read opens new ones. */
  @Override
  public void close() {
    if (reader != null) {
      reader.close();
      reader = null;
    }
  }
}
