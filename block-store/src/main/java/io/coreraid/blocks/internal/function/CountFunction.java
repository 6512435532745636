package io.coreraid.blocks.internal.function;

import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.function.ObjectFunction;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * Counts the places where a byte string starts, overlapping ones included. A summary is the count
 * and the piece's two ends, each a byte shorter than the string, for the matches that span a cut.
 */
public final class CountFunction implements ObjectFunction {
  private static final int MAX_PATTERN_BYTES = 4096;

  @SuppressWarnings("ArrayRecordComponent") // It is only handed on, never compared.
  private record Summary(long count, byte[] head, byte[] tail) {
    static Summary of(byte[] bytes) {
      ByteBuffer in = ByteBuffer.wrap(bytes);
      int end = Long.BYTES + (bytes.length - Long.BYTES) / 2;
      return new Summary(
          in.getLong(),
          Arrays.copyOfRange(bytes, Long.BYTES, end),
          Arrays.copyOfRange(bytes, end, bytes.length));
    }

    byte[] toBytes() {
      return new WireWriter().int64(count).raw(head).raw(tail).toBytes();
    }
  }

  @Override
  public String name() {
    return "count";
  }

  @Override
  public byte[] summarise(byte[] pattern, InputStream piece) throws IOException {
    if (pattern.length == 0 || pattern.length > MAX_PATTERN_BYTES) {
      throw new IllegalArgumentException(
          "count takes a string of 1 to " + MAX_PATTERN_BYTES + " bytes");
    }
    byte[] summary = of(pattern, new byte[0]);
    for (byte[] bytes = piece.readNBytes(FunctionCall.PIECE_BYTES);
        bytes.length > 0;
        bytes = piece.readNBytes(FunctionCall.PIECE_BYTES)) {
      summary = join(pattern, summary, of(pattern, bytes));
    }
    return summary;
  }

  @Override
  public byte[] join(byte[] pattern, byte[] first, byte[] second) {
    Summary a = Summary.of(first);
    Summary b = Summary.of(second);
    long count = a.count + b.count + count(pattern, concat(a.tail, b.head));
    return new Summary(
            count, head(pattern, concat(a.head, b.head)), tail(pattern, concat(a.tail, b.tail)))
        .toBytes();
  }

  @Override
  public String result(byte[] pattern, byte[] summary) {
    return Long.toString(Summary.of(summary).count);
  }

  private static byte[] of(byte[] pattern, byte[] bytes) {
    return new Summary(count(pattern, bytes), head(pattern, bytes), tail(pattern, bytes)).toBytes();
  }

  /** Knuth, Morris and Pratt's search, whose time does not grow with the pattern. */
  private static long count(byte[] pattern, byte[] bytes) {
    int[] border = new int[pattern.length + 1];
    for (int i = 1; i < pattern.length; i++) {
      border[i + 1] = advance(pattern, border, border[i], pattern[i]);
    }
    long count = 0;
    int matched = 0;
    for (byte next : bytes) {
      matched = advance(pattern, border, matched, next);
      count += matched == pattern.length ? 1 : 0;
    }
    return count;
  }

  private static int advance(byte[] pattern, int[] border, int matched, byte next) {
    int length = matched;
    while (length > 0 && (length == pattern.length || pattern[length] != next)) {
      length = border[length];
    }
    return pattern[length] == next ? length + 1 : 0;
  }

  private static byte[] head(byte[] pattern, byte[] bytes) {
    return Arrays.copyOf(bytes, Math.min(bytes.length, pattern.length - 1));
  }

  private static byte[] tail(byte[] pattern, byte[] bytes) {
    return Arrays.copyOfRange(bytes, Math.max(0, bytes.length - pattern.length + 1), bytes.length);
  }

  private static byte[] concat(byte[] first, byte[] second) {
    return new WireWriter().raw(first).raw(second).toBytes();
  }
}
