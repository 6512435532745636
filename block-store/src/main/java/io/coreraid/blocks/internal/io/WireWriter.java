package io.coreraid.blocks.internal.io;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;

/** Writes the fields that {@link WireReader} reads. */
public final class WireWriter {
  private final ByteArrayOutputStream out = new ByteArrayOutputStream();

  /** Seven bits to a byte, lowest first; the top bit says that more follow. */
  public WireWriter number(long value) {
    long rest = value;
    for (; (rest & ~0x7FL) != 0; rest >>>= 7) {
      out.write((int) rest | 0x80);
    }
    out.write((int) rest);
    return this;
  }

  public WireWriter int32(int value) {
    return raw(ByteBuffer.allocate(Integer.BYTES).putInt(value).array());
  }

  public WireWriter int64(long value) {
    return raw(ByteBuffer.allocate(Long.BYTES).putLong(value).array());
  }

  /** A length, then the bytes. */
  public WireWriter bytes(byte[] value) {
    return number(value.length).raw(value);
  }

  public WireWriter text(String value) {
    return bytes(value.getBytes(UTF_8));
  }

  public WireWriter raw(byte[] value) {
    out.writeBytes(value);
    return this;
  }

  public int size() {
    return out.size();
  }

  public byte[] toBytes() {
    return out.toByteArray();
  }
}
