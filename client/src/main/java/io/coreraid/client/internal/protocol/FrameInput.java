package io.coreraid.client.internal.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.BulkInput;
import io.coreraid.error.StoreException;
import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Reads a stream of {@link Frame}s. The {@code read} methods return the current object's bytes, and
 * signal end of stream at the end of that object.
 */
public final class FrameInput extends BulkInput {
  private static final int MAX_LINE_BYTES = 8 << 20;

  private final BulkInput in;
  private @Nullable Frame ahead;
  private int dataLeft;

  /** The stream should have a buffer, since it is also read byte by byte. */
  public FrameInput(InputStream in) {
    this.in = BulkInput.of(in);
  }

  /** Returns the next frame that is not a {@code data} frame, skipping any unread data. */
  public Frame next() throws IOException {
    skipData();
    Frame frame = requireNonNull(ahead);
    ahead = null;
    return frame;
  }

  public void skipData() throws IOException {
    while (hasData()) {
      in.skipNBytes(dataLeft);
      dataLeft = 0;
    }
  }

  /**
   * Checks that nothing follows the last frame. Reading to the end also makes a signed body verify
   * its signature.
   */
  public void requireEnd() throws IOException {
    if (in.read() >= 0) {
      throw malformed();
    }
  }

  /**
   * Reads the current object's bytes. If an {@code error} frame follows them, throws that error
   * instead of ending.
   */
  @Override
  public ByteBuffer lend(int max) throws IOException {
    if (!hasData()) {
      Problem error = requireNonNull(ahead).error();
      if (error != null) {
        ahead = null;
        throw error.toException();
      }
      return END;
    }
    ByteBuffer bytes = in.lend(Math.min(max, dataLeft));
    if (!bytes.hasRemaining()) {
      throw cutShort();
    }
    dataLeft -= bytes.limit();
    return bytes;
  }

  /** The length of the hole that follows the bytes read so far, which it passes; 0 if none does. */
  public long takeHole() throws IOException {
    Long hole = hasData() ? null : requireNonNull(ahead).hole();
    if (hole == null) {
      return 0;
    }
    ahead = null;
    return hole;
  }

  /** Whether more bytes come before the next frame of another kind. */
  public boolean hasData() throws IOException {
    while (dataLeft == 0 && ahead == null) {
      Frame frame = line();
      Integer data = frame.data();
      if (data == null) {
        ahead = frame;
      } else if (data < 0) {
        throw malformed();
      } else {
        dataLeft = data;
      }
    }
    return dataLeft > 0;
  }

  private Frame line() throws IOException {
    ByteArrayOutputStream line = new ByteArrayOutputStream();
    for (int next; (next = in.read()) != '\n'; line.write(next)) {
      if (next < 0) {
        throw cutShort();
      }
      if (line.size() == MAX_LINE_BYTES) {
        throw malformed();
      }
    }
    try {
      Frame frame = Json.GSON.fromJson(line.toString(UTF_8), Frame.class);
      if (frame == null) {
        throw malformed();
      }
      return frame;
    } catch (RuntimeException e) {
      // Gson wraps what a record's constructor throws in a bare RuntimeException.
      throw malformed();
    }
  }

  private static IOException cutShort() {
    return new EOFException("the stream of objects was cut short; try again");
  }

  private static IOException malformed() {
    return new StoreException.Invalid("the stream of objects is malformed");
  }
}
