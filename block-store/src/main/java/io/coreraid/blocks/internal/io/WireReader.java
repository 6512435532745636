package io.coreraid.blocks.internal.io;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.error.StoreException;
import java.nio.ByteBuffer;

/** Reads fields from bytes that may be damaged: it never overruns, nor trusts a length. */
public final class WireReader {
  private final ByteBuffer in;

  public WireReader(byte[] bytes) {
    in = ByteBuffer.wrap(bytes);
  }

  /** A number from 0 to {@code max}. */
  public long number(long max) throws StoreException {
    long value = 0;
    for (int shift = 0; shift < Long.SIZE - 1; shift += 7) {
      byte next = need(1).get();
      value |= (next & 0x7FL) << shift;
      if (next >= 0) {
        check(value <= max);
        return value;
      }
    }
    throw malformed();
  }

  public long number() throws StoreException {
    return number(Long.MAX_VALUE);
  }

  public int smallNumber() throws StoreException {
    return (int) number(Integer.MAX_VALUE);
  }

  /**
   * Reads a count of items. Each item takes at least one byte, so a count above the remaining bytes
   * is rejected.
   */
  public int count() throws StoreException {
    return (int) number(in.remaining());
  }

  public int int32() throws StoreException {
    return need(Integer.BYTES).getInt();
  }

  public long int64() throws StoreException {
    return need(Long.BYTES).getLong();
  }

  public byte[] bytes() throws StoreException {
    byte[] value = new byte[count()];
    need(value.length).get(value);
    return value;
  }

  public String text() throws StoreException {
    return new String(bytes(), UTF_8);
  }

  public boolean hasMore() {
    return in.hasRemaining();
  }

  /** Rejects the record unless the condition holds. */
  public void check(boolean condition) throws StoreException {
    if (!condition) {
      throw malformed();
    }
  }

  private ByteBuffer need(int bytes) throws StoreException {
    check(in.remaining() >= bytes);
    return in;
  }

  private static StoreException malformed() {
    return new StoreException.Corrupt(
        "a record of the catalog is malformed; run 'coreraid recover'");
  }
}
