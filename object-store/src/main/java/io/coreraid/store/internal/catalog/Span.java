package io.coreraid.store.internal.catalog;

import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;

/**
 * A run of an object's bytes that lies in one row. It starts at {@code offset} in the object, and
 * at {@code rowOffset} in the row.
 */
public record Span(long offset, long length, long group, int row, long rowOffset) {
  /** The bytes of a span that lie in one block. {@code offset} is their place in the object. */
  public record Piece(long offset, Cell cell, Range range) {}

  public long end() {
    return offset + length;
  }

  public Intervals.Interval interval() {
    return new Intervals.Interval(offset, end());
  }

  /** The part between two offsets of the object, which must overlap the span. */
  public Span clip(long from, long to) {
    long start = Math.max(offset, from);
    return new Span(start, Math.min(end(), to) - start, group, row, rowOffset + start - offset);
  }

  /** The parts of some ascending spans that lie between two offsets. */
  public static List<Span> within(List<Span> spans, long from, long to) {
    int low = 0;
    for (int high = spans.size(); low < high; ) {
      int middle = (low + high) >>> 1;
      if (spans.get(middle).end() <= from) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    List<Span> within = new ArrayList<>();
    for (int i = low; from < to && i < spans.size() && spans.get(i).offset() < to; i++) {
      within.add(spans.get(i).clip(from, to));
    }
    return within;
  }

  /** Like {@link #within}, with offsets that count from {@code from}. */
  public static List<Span> slice(List<Span> spans, long from, long length) {
    return within(spans, from, from + length).stream().map(span -> span.shift(-from)).toList();
  }

  /** A span of the same stored bytes, with {@code bytes} added to its offset in the object. */
  public Span shift(long bytes) {
    return new Span(offset + bytes, length, group, row, rowOffset);
  }

  /** The span cut at the edges of its row's blocks. */
  public List<Piece> pieces(GroupEntry entry) {
    int blockBytes = entry.rows().get(row).blockBytes();
    List<Piece> pieces = new ArrayList<>();
    for (long done = 0; done < length; ) {
      int start = (int) ((rowOffset + done) % blockBytes);
      int bytes = (int) Math.min(blockBytes - start, length - done);
      pieces.add(
          new Piece(
              offset + done,
              new Cell(row, (int) ((rowOffset + done) / blockBytes)),
              new Range(start, start + bytes)));
      done += bytes;
    }
    return pieces;
  }

  /**
   * Sorts spans by offset, and merges those that are adjacent both in the object and in one row.
   */
  public static List<Span> joined(List<Span> spans) {
    List<Span> joined = new ArrayList<>();
    for (Span span : spans.stream().sorted(Comparator.comparingLong(Span::offset)).toList()) {
      Span last = joined.isEmpty() ? null : joined.get(joined.size() - 1);
      if (last != null
          && span.equals(
              new Span(
                  last.end(),
                  span.length(),
                  last.group(),
                  last.row(),
                  last.rowOffset() + last.length()))) {
        joined.set(
            joined.size() - 1,
            new Span(
                last.offset(),
                last.length() + span.length(),
                last.group(),
                last.row(),
                last.rowOffset()));
      } else {
        joined.add(span);
      }
    }
    return joined;
  }
}
