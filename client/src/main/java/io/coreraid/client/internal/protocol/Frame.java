package io.coreraid.client.internal.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.store.internal.files.FileChange;
import io.coreraid.store.internal.objects.ObjectSummary;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One line of JSON in a stream of objects, with exactly one field set. Unlike a plain HTTP body, a
 * stream of frames can carry many objects and report an error partway through.
 *
 * @param total the size of all the objects, in bytes
 * @param object the next object, whose bytes follow in {@code data} frames
 * @param change in an upload, the next change, whose content follows in {@code data} frames
 * @param data how many raw bytes follow this line
 * @param hole how many zeros come next; sent only to a reader that asked for files
 * @param error a failure of the current object, or of the whole stream if no frame follows. In an
 *     upload it withdraws the last change
 */
public record Frame(
    @Nullable Long total,
    @Nullable ObjectSummary object,
    @Nullable Integer data,
    @Nullable Problem error,
    @Nullable End end,
    @Nullable FileChange change,
    @Nullable Long hole) {

  /** The last frame of a stream. A stream that lacks this frame was cut short. */
  public record End(long bytesRead, List<String> warnings) {}

  public static Frame ofTotal(long bytes) {
    return new Frame(bytes, null, null, null, null, null, null);
  }

  public static Frame of(ObjectSummary object) {
    return new Frame(null, object, null, null, null, null, null);
  }

  public static Frame of(Problem error) {
    return new Frame(null, null, null, error, null, null, null);
  }

  public static Frame of(End end) {
    return new Frame(null, null, null, null, end, null, null);
  }

  public static Frame of(FileChange change) {
    return new Frame(null, null, null, null, null, change, null);
  }

  public void writeTo(OutputStream out) throws IOException {
    out.write((Json.GSON.toJson(this) + "\n").getBytes(UTF_8));
  }

  /** Returns a stream that sends each write to {@code out} as one {@code data} frame. */
  public static OutputStream dataTo(OutputStream out) {
    return dataTo(out, false);
  }

  /**
   * Like {@link #dataTo(OutputStream)}; if {@code holes}, it sends those as frames of their own.
   */
  public static OutputStream dataTo(OutputStream out, boolean holes) {
    return new BulkOutput() {
      @Override
      public void write(ByteBuffer bytes) throws IOException {
        new Frame(null, null, bytes.limit(), null, null, null, null).writeTo(out);
        write(out, bytes);
      }

      @Override
      protected boolean tryWriteHole(long count) throws IOException {
        if (holes) {
          new Frame(null, null, null, null, null, null, count).writeTo(out);
        }
        return holes;
      }
    };
  }
}
