package io.coreraid.codec.internal.plan;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;

/** The bytes of a block from {@code start} up to but not including {@code end}. */
public record Range(int start, int end) {
  public Range {
    if (start < 0 || end < start) {
      throw new IllegalArgumentException("not a range: " + start + " to " + end);
    }
  }

  public int length() {
    return end - start;
  }

  /** The part that lies within a block of this length; it may be empty. */
  public Range clip(int blockLength) {
    return new Range(start, Math.max(start, Math.min(end, blockLength)));
  }

  /** Consecutive pieces of at most {@code pieceBytes}. */
  public List<Range> split(int pieceBytes) {
    List<Range> pieces = new ArrayList<>();
    for (long at = start; at < end; at += pieceBytes) {
      pieces.add(new Range((int) at, (int) Math.min(end, at + pieceBytes)));
    }
    return pieces;
  }

  /** The same bytes as ascending ranges that neither touch nor are empty. */
  public static List<Range> union(Collection<Range> ranges) {
    List<Range> sorted = new ArrayList<>(ranges);
    sorted.sort(Comparator.comparingInt(Range::start));
    List<Range> union = new ArrayList<>();
    for (Range range : sorted) {
      int last = union.size() - 1;
      if (last >= 0 && range.start <= union.get(last).end) {
        union.set(last, new Range(union.get(last).start, Math.max(union.get(last).end, range.end)));
      } else if (range.length() > 0) {
        union.add(range);
      }
    }
    return union;
  }
}
