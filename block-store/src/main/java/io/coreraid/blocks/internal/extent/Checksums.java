package io.coreraid.blocks.internal.extent;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.codec.internal.plan.Range;
import io.coreraid.error.StoreException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.stream.IntStream;
import java.util.zip.CRC32C;

/**
 * CRC32C of chunks and of blocks. A CRC is a remainder of polynomials over GF(2), so crc(a‖b) =
 * crc(a)·x^(8·|b|) + crc(b), and a block's checksum follows from its chunks' without their bytes.
 */
public final class Checksums {
  /** The unit that is checksummed, read and patched. Chunks are aligned within their block. */
  public static final int CHUNK_BYTES = 4096;

  private static final int POLYNOMIAL = 0x82F63B78;
  private static final int ONE = 1 << 31;

  /** x^(8·2^i), for each i. */
  private static final int[] SQUARES =
      IntStream.iterate(ONE >>> 8, square -> multiply(square, square))
          .limit(Integer.SIZE)
          .toArray();

  private static final int ZERO_CHUNK = ~multiply(-1, shift(CHUNK_BYTES));

  /** Multiplication by x^(8·CHUNK_BYTES), for each byte of the other factor. */
  private static final int[] SKIP_CHUNK = new int[4 * 256];

  static {
    int factor = shift(CHUNK_BYTES);
    for (int i = 0; i < SKIP_CHUNK.length; i++) {
      SKIP_CHUNK[i] = multiply((i % 256) << (8 * (i / 256)), factor);
    }
  }

  private Checksums() {}

  public static int of(byte[] bytes, int offset, int length) {
    CRC32C crc = new CRC32C();
    crc.update(bytes, offset, length);
    return (int) crc.getValue();
  }

  /** The number of chunks that hold this many bytes. */
  public static int chunks(int bytes) {
    return (bytes + CHUNK_BYTES - 1) / CHUNK_BYTES;
  }

  /** The whole chunks that a range touches. */
  public static Range align(Range range) {
    return new Range(range.start() / CHUNK_BYTES * CHUNK_BYTES, chunks(range.end()) * CHUNK_BYTES);
  }

  /**
   * Enters the chunks of an aligned range, held from the start of {@code bytes}, in a block's
   * table.
   */
  public static void fillTable(int[] table, Range range, ByteBuffer bytes) {
    CRC32C crc = new CRC32C();
    ByteBuffer chunk = bytes.duplicate();
    for (int at = 0; at < range.length(); at += CHUNK_BYTES) {
      crc.reset();
      crc.update(chunk.limit(Math.min(range.length(), at + CHUNK_BYTES)).position(at));
      table[(range.start() + at) / CHUNK_BYTES] = (int) crc.getValue();
    }
  }

  /**
   * Throws unless the buffer's chunks have the table's checksums from its {@code first} on. One CRC
   * of them all detects what theirs would, and is quicker.
   */
  public static void verify(int[] table, int first, ByteBuffer bytes) throws StoreException {
    CRC32C crc = new CRC32C();
    crc.update(bytes.duplicate());
    if ((int) crc.getValue() != ofRun(table, first, bytes.limit())) {
      throw new StoreException.Corrupt("a chunk does not match its checksum");
    }
  }

  /** The CRC32C of a block of this length whose chunks have these checksums. */
  public static int ofBlock(int[] table, int length) {
    return ofRun(table, 0, length);
  }

  private static int ofRun(int[] table, int first, int length) {
    int crc = 0;
    int end = first + length / CHUNK_BYTES;
    for (int i = first; i < end; i++) {
      crc =
          table[i]
              ^ SKIP_CHUNK[crc & 0xFF]
              ^ SKIP_CHUNK[256 + ((crc >>> 8) & 0xFF)]
              ^ SKIP_CHUNK[512 + ((crc >>> 16) & 0xFF)]
              ^ SKIP_CHUNK[768 + (crc >>> 24)];
    }
    int tail = length % CHUNK_BYTES;
    return tail == 0 ? crc : times(crc, tail) ^ table[end];
  }

  /** The CRC32C of two runs, one after the other, from theirs. */
  public static int ofBoth(int first, int second, int secondLength) {
    return times(first, secondLength) ^ second;
  }

  /** The part of a block's table for a range of whole chunks. */
  public static int[] within(int[] table, Range range) {
    return Arrays.copyOfRange(table, range.start() / CHUNK_BYTES, chunks(range.end()));
  }

  /**
   * What is XORed on to the CRC32C of a block of this length when a range of whole chunks changes.
   * Each of the {@code differences} is the XOR of a chunk's old checksum and its new one.
   */
  public static int changeOfBlock(int[] differences, Range range, int length) {
    return times(ofBlock(differences, range.length()), length - range.end());
  }

  /** The CRC32C of the XOR of two runs of this length, from theirs. */
  public static int ofXor(int a, int b, int length) {
    return a ^ b ^ ofZeros(length);
  }

  /** The checksums of a range of zeros. */
  public static int[] tableOfZeros(int length) {
    int[] table = new int[chunks(length)];
    Arrays.setAll(table, i -> ofZeros(Math.min(CHUNK_BYTES, length - i * CHUNK_BYTES)));
    return table;
  }

  public static int ofZeros(int length) {
    return length == CHUNK_BYTES ? ZERO_CHUNK : ~multiply(-1, shift(length));
  }

  /** x^(8·bytes). */
  private static int shift(int bytes) {
    return times(ONE, bytes);
  }

  /** The value times x^(8·bytes). */
  private static int times(int value, int bytes) {
    int result = value;
    for (int rest = bytes; rest != 0; rest &= rest - 1) {
      result = multiply(result, SQUARES[Integer.numberOfTrailingZeros(rest)]);
    }
    return result;
  }

  private static int multiply(int a, int b) {
    int product = 0;
    int shifted = b;
    for (int rest = a; rest != 0; rest <<= 1) {
      if (rest < 0) {
        product ^= shifted;
      }
      shifted = (shifted >>> 1) ^ (-(shifted & 1) & POLYNOMIAL);
    }
    return product;
  }
}
