package io.coreraid.store.internal.objects;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupReader;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * The CRC32C of an object's bytes, from the checksums that the store keeps. It reads only the
 * chunks that the object shares with others.
 */
public final class ObjectChecksum {
  private final BlockIo io;
  private int crc;
  private long position;

  private ObjectChecksum(BlockIo io) {
    this.io = io;
  }

  /** Of the first {@code length} bytes, or all if there are fewer. */
  public static int of(Snapshot snapshot, ObjectEntry object, long length) throws IOException {
    ObjectChecksum sum = new ObjectChecksum(snapshot.io());
    long end = Math.min(length, object.size());
    for (Span span : object.spansWithin(0, end)) {
      GroupEntry entry = snapshot.catalog().group(span.group());
      for (Span.Piece piece : span.pieces(entry)) {
        sum.addZerosTo(piece.offset());
        sum.add(entry.group(), piece.cell(), piece.range());
      }
    }
    sum.addZerosTo(end);
    return sum.crc;
  }

  private void addZerosTo(long offset) {
    while (position < offset) {
      int length = (int) Math.min(Integer.MAX_VALUE, offset - position);
      add(Checksums.ofZeros(length), length);
    }
  }

  private void add(Group group, Cell cell, Range range) throws IOException {
    if (range.length() == group.length(cell)) {
      add(group.block(cell).checksum(), range.length());
      return;
    }
    int from = Math.min(range.end(), Checksums.chunks(range.start()) * Checksums.CHUNK_BYTES);
    int to = Math.max(from, range.end() - range.end() % Checksums.CHUNK_BYTES);
    try (GroupReader reader = new GroupReader(io, group)) {
      read(reader, cell, new Range(range.start(), from));
      if (from < to) {
        add(Checksums.ofBlock(reader.checksums(cell, new Range(from, to)), to - from), to - from);
      }
      read(reader, cell, new Range(to, range.end()));
    }
  }

  /** Adds a part of one chunk. */
  private void read(GroupReader reader, Cell cell, Range part) throws IOException {
    if (part.length() > 0) {
      Range chunk = Checksums.align(part);
      byte[] bytes = new byte[chunk.length()];
      reader.read(cell, chunk, ByteBuffer.wrap(bytes));
      add(Checksums.of(bytes, part.start() - chunk.start(), part.length()), part.length());
    }
  }

  private void add(int checksum, int length) {
    crc = Checksums.ofBoth(crc, checksum, length);
    position += length;
  }
}
