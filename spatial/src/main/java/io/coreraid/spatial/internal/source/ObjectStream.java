package io.coreraid.spatial.internal.source;

import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.ObjectReader;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;

/** An object's bytes, read a piece at a time as they are asked for. */
public final class ObjectStream extends InputStream {
  private static final int PIECE_BYTES = 4 << 20;

  private final Snapshot snapshot;
  private final ObjectEntry object;
  private InputStream piece = nullInputStream();
  private long position;

  public ObjectStream(Snapshot snapshot, ObjectEntry object) {
    this.snapshot = snapshot;
    this.object = object;
  }

  /** Reads a range, which may pass the object's end. */
  public static byte[] range(Snapshot snapshot, ObjectEntry object, long offset, int length)
      throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    new ObjectReader(snapshot, Progress.NONE).read(object, offset, length, out);
    return out.toByteArray();
  }

  @Override
  public int read() throws IOException {
    return filled().read();
  }

  @Override
  public int read(byte[] into, int offset, int length) throws IOException {
    return filled().read(into, offset, length);
  }

  /** The gzip reader looks for another member only if this is positive. */
  @Override
  public int available() throws IOException {
    return filled().available();
  }

  private InputStream filled() throws IOException {
    if (piece.available() == 0 && position < object.size()) {
      piece = new ByteArrayInputStream(range(snapshot, object, position, PIECE_BYTES));
      position += PIECE_BYTES;
    }
    return piece;
  }
}
