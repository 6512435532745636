package io.coreraid.blocks.internal.io;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.Arrays;

/** Writes the fields that {@link WireReader} reads. */
public final class WireWriter {
  private static final int MAX_NUMBER_BYTES = 10;

  private byte[] out;
  private int size;

  public WireWriter() {
    this(128);
  }

  public WireWriter(int expectedBytes) {
    out = new byte[expectedBytes];
  }

  /** Seven bits to a byte, lowest first; the top bit says that more follow. */
  public WireWriter number(long value) {
    byte[] into = room(MAX_NUMBER_BYTES);
    int at = size;
    long rest = value;
    for (; (rest & ~0x7FL) != 0; rest >>>= 7) {
      into[at++] = (byte) (rest | 0x80);
    }
    into[at] = (byte) rest;
    size = at + 1;
    return this;
  }

  public WireWriter int32(int value) {
    ByteBuffer.wrap(room(Integer.BYTES)).putInt(size, value);
    size += Integer.BYTES;
    return this;
  }

  public WireWriter int64(long value) {
    ByteBuffer.wrap(room(Long.BYTES)).putLong(size, value);
    size += Long.BYTES;
    return this;
  }

  /** A length, then the bytes. */
  public WireWriter bytes(byte[] value) {
    return number(value.length).raw(value);
  }

  public WireWriter text(String value) {
    return bytes(value.getBytes(UTF_8));
  }

  public WireWriter raw(byte[] value) {
    System.arraycopy(value, 0, room(value.length), size, value.length);
    size += value.length;
    return this;
  }

  public int size() {
    return size;
  }

  public byte[] toBytes() {
    return Arrays.copyOf(out, size);
  }

  private byte[] room(int bytes) {
    if (out.length - size < bytes) {
      out = Arrays.copyOf(out, Math.max(size + bytes, 2 * out.length));
    }
    return out;
  }
}
