package io.coreraid.service.internal.s3;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.zip.Checksum;

/** CRC-64/NVME, which the JDK lacks, eight bytes at a time. */
final class Crc64 implements Checksum {
  static final long POLYNOMIAL = 0x9A6C9329AC4BC9B5L;

  private static final VarHandle WORDS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

  /** Entry {@code 256 * j + b} is the CRC remainder of byte b followed by j zero bytes. */
  private static final long[] TABLE = new long[8 * 256];

  static {
    for (int i = 0; i < TABLE.length; i++) {
      long rest = i < 256 ? i : TABLE[i - 256];
      for (int bit = 0; bit < 8; bit++) {
        rest = (rest >>> 1) ^ (-(rest & 1) & POLYNOMIAL);
      }
      TABLE[i] = rest;
    }
  }

  private long state = -1;

  @Override
  public void update(int value) {
    state = TABLE[((int) state ^ value) & 0xFF] ^ (state >>> 8);
  }

  @Override
  public void update(byte[] bytes, int offset, int length) {
    int at = offset;
    for (; at + 8 <= offset + length; at += 8) {
      long word = state ^ (long) WORDS.get(bytes, at);
      long next = 0;
      for (int j = 0; j < 8; j++) {
        next ^= TABLE[(7 - j) * 256 + ((int) (word >>> (8 * j)) & 0xFF)];
      }
      state = next;
    }
    for (; at < offset + length; at++) {
      update(bytes[at]);
    }
  }

  @Override
  public long getValue() {
    return ~state;
  }

  @Override
  public void reset() {
    state = -1;
  }
}
