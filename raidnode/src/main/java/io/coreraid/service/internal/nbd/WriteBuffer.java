package io.coreraid.service.internal.nbd;

import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.objects.Spool;
import io.coreraid.update.internal.Content;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;

/** Changes to a disk that will go into one commit. Any threads may read it while none writes. */
final class WriteBuffer implements Closeable {
  private static final long ZEROS = -1;
  private static final int MAX_RUNS = 1024;

  /** The disk up to {@code end} is what the spool holds from {@code position}, or else zeros. */
  private record Run(long end, long position) {
    Run skipping(long bytes) {
      return new Run(end, position == ZEROS ? ZEROS : position + bytes);
    }
  }

  private final NavigableMap<Long, Run> runs = new TreeMap<>();
  private final Spool spool = new Spool(Path.of(System.getProperty("java.io.tmpdir")));
  private final long maxBytes;

  WriteBuffer(long maxBytes) {
    this.maxBytes = maxBytes;
  }

  boolean isEmpty() {
    return runs.isEmpty();
  }

  boolean isFull() {
    return runs.size() >= MAX_RUNS || spool.size() >= maxBytes;
  }

  void write(long offset, ByteBuffer bytes) throws IOException {
    long position = spool.size();
    spool.write(bytes);
    put(offset, new Run(offset + bytes.limit(), position));
  }

  void punch(long offset, long length) {
    put(offset, new Run(offset + length, ZEROS));
  }

  /**
   * Copies what it holds of the {@code wanted} offsets to a buffer that starts at {@code offset},
   * and returns the others.
   */
  Intervals read(Intervals wanted, long offset, ByteBuffer into) throws IOException {
    List<Intervals.Interval> held = new ArrayList<>();
    for (Intervals.Interval range : wanted.all()) {
      long first = Objects.requireNonNullElse(runs.floorKey(range.from()), range.from());
      for (Map.Entry<Long, Run> run : runs.subMap(first, range.to()).entrySet()) {
        long from = Math.max(range.from(), run.getKey());
        long to = Math.min(range.to(), run.getValue().end);
        if (from < to) {
          contentOf(run)
              .read(from - run.getKey(), into.slice((int) (from - offset), (int) (to - from)));
          held.add(new Intervals.Interval(from, to));
        }
      }
    }
    return wanted.minus(new Intervals(held));
  }

  Intervals data() {
    return intervals(false);
  }

  Intervals zeros() {
    return intervals(true);
  }

  /** The bytes of {@link #data}, end to end. */
  Content content() {
    return Content.concat(
        runs.entrySet().stream()
            .filter(run -> run.getValue().position != ZEROS)
            .map(this::contentOf)
            .toList());
  }

  @Override
  public void close() throws IOException {
    spool.close();
  }

  private Intervals intervals(boolean zeros) {
    return Intervals.union(
        runs.entrySet().stream()
            .filter(run -> (run.getValue().position == ZEROS) == zeros)
            .map(run -> new Intervals.Interval(run.getKey(), run.getValue().end)));
  }

  private Content contentOf(Map.Entry<Long, Run> run) {
    long length = run.getValue().end - run.getKey();
    return run.getValue().position == ZEROS
        ? Content.zeros(length)
        : spool.slice(run.getValue().position, length);
  }

  private void put(long offset, Run run) {
    if (run.end == offset) {
      return;
    }
    cutAt(offset);
    cutAt(run.end);
    runs.subMap(offset, run.end).clear();
    Map.Entry<Long, Run> before = runs.lowerEntry(offset);
    boolean continues =
        before != null
            && before
                .getValue()
                .skipping(offset - before.getKey())
                .equals(new Run(offset, run.position));
    if (continues) {
      runs.put(before.getKey(), new Run(run.end, before.getValue().position));
    } else {
      runs.put(offset, run);
    }
  }

  private void cutAt(long offset) {
    Map.Entry<Long, Run> run = runs.lowerEntry(offset);
    if (run != null && run.getValue().end > offset) {
      runs.put(run.getKey(), new Run(offset, run.getValue().position));
      runs.put(offset, run.getValue().skipping(offset - run.getKey()));
    }
  }
}
