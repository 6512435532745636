package io.coreraid.client.internal.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.store.internal.objects.ObjectSummary;
import java.io.IOException;
import java.io.OutputStream;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One line of JSON in a stream of objects, with one field set. Unlike a plain body, such a stream
 * can carry many objects, and say in mid-course what went wrong.
 *
 * @param total the size of all the objects
 * @param object the next object, whose bytes follow in {@code data} frames
 * @param data how many raw bytes follow this line
 * @param error the present object failed, or all did if no other follows
 */
public record Frame(
    @Nullable Long total,
    @Nullable ObjectSummary object,
    @Nullable Integer data,
    @Nullable Problem error,
    @Nullable End end) {

  /** The last frame. A stream without one was cut short. */
  public record End(long bytesRead, List<String> warnings) {}

  public static Frame ofTotal(long bytes) {
    return new Frame(bytes, null, null, null, null);
  }

  public static Frame of(ObjectSummary object) {
    return new Frame(null, object, null, null, null);
  }

  public static Frame of(Problem error) {
    return new Frame(null, null, null, error, null);
  }

  public static Frame of(End end) {
    return new Frame(null, null, null, null, end);
  }

  public void writeTo(OutputStream out) throws IOException {
    out.write((Json.GSON.toJson(this) + "\n").getBytes(UTF_8));
  }

  /** Makes a {@code data} frame of each write. */
  public static OutputStream dataTo(OutputStream out) {
    return new BulkOutput() {

      @Override
      public void write(byte[] bytes, int offset, int length) throws IOException {
        new Frame(null, null, length, null, null).writeTo(out);
        out.write(bytes, offset, length);
      }
    };
  }
}
