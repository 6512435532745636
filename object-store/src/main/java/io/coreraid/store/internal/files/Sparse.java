package io.coreraid.store.internal.files;

import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** Converts between a file's own offsets and some of its intervals packed end to end. */
public final class Sparse {
  private Sparse() {}

  /** The bytes of the intervals, end to end. The result is unchanged as long as the file is. */
  public static Content pack(Content file, Intervals intervals) {
    if (intervals.bytes() == file.size()) {
      return file;
    }
    return new Packed(
        file,
        Content.concat(
            intervals.all().stream()
                .map(each -> file.slice(each.from(), each.to() - each.from()))
                .toList()));
  }

  /** The reverse of {@link #pack}, with zeros outside the intervals. */
  static Content unpack(Content packed, Intervals intervals, long size) {
    List<Content> parts = new ArrayList<>();
    long end = 0;
    long taken = 0;
    for (Intervals.Interval each : intervals.all()) {
      parts.add(Content.zeros(each.from() - end));
      parts.add(packed.slice(taken, each.to() - each.from()));
      taken += each.to() - each.from();
      end = each.to();
    }
    parts.add(Content.zeros(size - end));
    return Content.concat(parts);
  }

  private record Packed(Content file, Content parts) implements Content {
    @Override
    public long size() {
      return parts.size();
    }

    @Override
    public void read(long position, ByteBuffer into) throws IOException {
      parts.read(position, into);
    }

    @Override
    public void requireUnchanged() throws IOException {
      file.requireUnchanged();
    }
  }
}
