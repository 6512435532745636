package io.coreraid.store.internal.layout;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Row;
import io.coreraid.store.internal.catalog.RowId;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * Allocates rows for new bytes. Content that needs t rows or more gets groups of its own, the last
 * with its blocks shrunk to fit, so that it costs exactly the code's ratio. Smaller content takes
 * whole rows and one shrunk row, in groups shared with rows of similar block length.
 */
public final class RowAllocator {
  /** When new content shares a group with other content. */
  public enum Sharing {
    /** Share, unless the content needs t rows or more. */
    SHARE,
    /** Share only if the content is too small to give each data block of a group a chunk. */
    PREFER_OWN,
    /** Never share. */
    OWN
  }

  private static final int MAX_CANDIDATES = 16;

  /** Blocks of this size fit on any node that is not full. */
  private static final int SMALL_BLOCK_BYTES = 64 << 10;

  /**
   * A node's part of a group is at most this much of its room, and of its reserve for compaction.
   */
  private static final double MAX_SHARE = 0.9;

  private final Transaction transaction;
  private final Catalog catalog;
  private final GroupEditor editor;
  private final Settings settings;

  /** Where groups of a code lie, and whether they are for foreign blocks. */
  private record Kind(Shape shape, String tier, boolean foreign) {}

  private final Kind own;

  public RowAllocator(Transaction transaction, GroupEditor editor) {
    this.transaction = transaction;
    this.catalog = transaction.catalog();
    this.editor = editor;
    this.settings = catalog.settings();
    own =
        new Kind(
            settings.shape(), transaction.snapshot().nodes().mainTier(settings.shape()), false);
  }

  /** The least data that can fill a group. */
  public static long smallestFullGroup(Shape shape) {
    return (long) shape.t() * shape.k() * CHUNK_BYTES;
  }

  /** Stores content in new rows, and returns its spans as if it began at {@code offset}. */
  public List<Span> place(Content content, long offset, Sharing sharing) throws IOException {
    Shape shape = settings.shape();
    List<Span> spans = new ArrayList<>();
    boolean large = false;
    for (long done = 0; done < content.size(); ) {
      long rowBytes = (long) shape.k() * longestBlock(content.size() - done);
      large |= content.size() > (shape.t() - 1) * rowBytes;
      long bytes = Math.min(content.size() - done, shape.t() * rowBytes);
      boolean fills = bytes >= smallestFullGroup(shape) && (large || sharing != Sharing.SHARE);
      GroupEntry fresh = fills || sharing == Sharing.OWN ? newGroup(own, bytes, false) : null;
      for (long end = done + bytes; done < end; ) {
        int blockBytes =
            fills ? blockBytes(bytes, shape.t()) : blockBytes(Math.min(end - done, rowBytes), 1);
        long length = Math.min(end - done, (long) blockBytes * shape.k());
        GroupEntry entry = fresh != null ? fresh : sharedGroup(own, blockBytes, length);
        int row = entry.rows().indexOf(Row.FREE);
        entry = entry.withRow(row, new Row(blockBytes, length, length));
        fresh = fresh != null ? entry : null;
        catalog.putGroup(entry);
        Span span = new Span(offset + done, length, entry.id(), row, 0);
        editor.write(span, content.slice(done, length));
        spans.add(span);
        done += length;
      }
    }
    return spans;
  }

  /** Reserves an empty row for foreign blocks of up to {@code blockBytes} each. */
  public RowId reserve(Shape shape, String tier, int blockBytes) throws IOException {
    GroupEntry entry =
        sharedGroup(new Kind(shape, tier, true), blockBytes, (long) blockBytes * shape.k());
    int row = entry.rows().indexOf(Row.FREE);
    catalog.putGroup(entry.withRow(row, new Row(blockBytes, 0, 0)));
    return new RowId(entry.id(), row);
  }

  /**
   * Appends as much content as fits to the span's row, and returns the longer span. Returns the
   * span unchanged if the row is full or short of nodes, or if the span does not end where the
   * row's used bytes end.
   */
  public Span extend(Span span, Content content) throws IOException {
    GroupEntry entry = catalog.group(span.group());
    Row row = entry.rows().get(span.row());
    long room = (long) row.blockBytes() * entry.group().shape().k() - row.usedBytes();
    long length = Math.min(content.size(), room);
    if (span.rowOffset() + span.length() != row.usedBytes()
        || length == 0
        || entry.lacksNodes(transaction.writableNodes())) {
      return span;
    }
    catalog.putGroup(entry.withRow(span.row(), row.plus(length, length)));
    editor.write(
        new Span(span.end(), length, span.group(), span.row(), row.usedBytes()),
        content.slice(0, length));
    return new Span(
        span.offset(), span.length() + length, span.group(), span.row(), span.rowOffset());
  }

  /**
   * The block length that spreads the bytes over this many rows. It is at least a chunk, since
   * smaller blocks would only mean more files.
   */
  private int blockBytes(long bytes, int rows) {
    long blocks = (long) rows * settings.shape().k();
    return (int) Math.max(CHUNK_BYTES, (bytes + blocks - 1) / blocks);
  }

  /** The store's block size, or less on nodes that are small or nearly full. */
  private int longestBlock(long bytes) {
    Shape shape = settings.shape();
    if (Math.min(settings.blockBytes(), bytes / shape.k()) <= SMALL_BLOCK_BYTES) {
      return settings.blockBytes();
    }
    Map<Integer, Long> rooms = Placement.rooms(transaction, own.tier, editor.plannedBytes());
    long share =
        rooms.values().stream()
            .sorted(Comparator.reverseOrder())
            .limit(shape.n())
            .reduce(Long.MAX_VALUE, Math::min);
    for (Node node : transaction.snapshot().nodes().online().values()) {
      try {
        share = Math.min(share, transaction.io().space().reserve().forWork(node));
      } catch (IOException e) {
        // A node that is out of reach gets no block.
      }
    }
    long fitting = (long) (MAX_SHARE * share) / (shape.t() + 1) / CHUNK_BYTES * CHUNK_BYTES;
    return (int) Math.min(settings.blockBytes(), Math.max(SMALL_BLOCK_BYTES, fitting));
  }

  /**
   * Claims an existing group with a free row, or else makes a new group. Groups that are damaged,
   * short of space or on a leaving node are passed over.
   */
  private GroupEntry sharedGroup(Kind kind, int blockBytes, long length) throws IOException {
    for (long id :
        catalog.groupsWithFreeRow(blockBytes, kind.foreign ? kind.shape : null, MAX_CANDIDATES)) {
      GroupEntry entry = catalog.group(id);
      boolean untouched = entry.group().blocks().isEmpty();
      if (entry.group().shape().equals(kind.shape)
          && transaction.snapshot().nodes().tierOf(entry).equals(kind.tier)
          && entry.ring().stream().noneMatch(transaction::isLeaving)
          && (untouched
              || entry.ring().stream()
                  .allMatch(node -> transaction.io().space().hasRoom(node, 2L * blockBytes)))
          && catalog.tryClaimGroup(id)
          && editor.staysAlive(entry)
          && (untouched
              || (transaction.writableNodes().containsAll(entry.ring())
                  && transaction.io().presumedLost(entry.group()).isEmpty()))) {
        return entry;
      }
    }
    return newGroup(
        kind,
        length * kind.shape.t(),
        blockBytes <= SMALL_BLOCK_BYTES && blockBytes < settings.blockBytes());
  }

  private GroupEntry newGroup(Kind kind, long dataBytes, boolean small) throws IOException {
    Shape shape = kind.shape;
    long id = catalog.newGroupId();
    long bytesPerNode = (long) (dataBytes * shape.spaceRatio() / shape.n());
    List<Integer> ring =
        Placement.newRing(
            transaction, id, shape.n(), kind.tier, editor.plannedBytes(), bytesPerNode, small);
    ring.forEach(node -> editor.plannedBytes().merge(node, bytesPerNode, Long::sum));
    return new GroupEntry(
        new Group(id, shape, new TreeMap<>()),
        ring,
        Collections.nCopies(shape.t(), Row.FREE),
        kind.foreign);
  }
}
