package io.coreraid.blocks.internal.io;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;

/** An input stream whose subclasses implement only the array form of {@code read}. */
public abstract class BulkInput extends InputStream {
  private static final int TRANSFER_BYTES = 64 << 10;

  @Override
  public abstract int read(byte[] into, int offset, int length) throws IOException;

  @Override
  public final int read() throws IOException {
    byte[] one = new byte[1];
    return readNBytes(one, 0, 1) == 0 ? -1 : one[0] & 0xFF;
  }

  @Override
  public final long transferTo(OutputStream out) throws IOException {
    byte[] bytes = new byte[TRANSFER_BYTES];
    long total = 0;
    for (int count; (count = read(bytes, 0, bytes.length)) >= 0; total += count) {
      out.write(bytes, 0, count);
    }
    return total;
  }
}
