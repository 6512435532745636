package io.coreraid.store.internal.versions;

import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One change to an object, and what it takes from the version before. The stretches that it is told
 * of must not overlap.
 */
public final class Overwrite {
  private final History history;
  private final ObjectEntry before;
  private final @Nullable Copier copier;
  private final List<Intervals.Interval> changed = new ArrayList<>();
  private final List<Span> taken = new ArrayList<>();

  /** With no copier, nobody wants the old bytes. */
  Overwrite(History history, ObjectEntry before, @Nullable Copier copier) {
    this.history = history;
    this.before = before;
    this.copier = copier;
  }

  public boolean keepsOldBytes() {
    return copier != null;
  }

  /** The object no longer refers to its spans between these offsets. */
  public void handOver(long from, long to) {
    taken.addAll(note(from, to));
  }

  /** The object's spans between these offsets are about to be written in place. */
  public void save(long from, long to) throws IOException {
    if (copier != null) {
      copier.add(note(from, to));
    }
  }

  /** Makes this the current object, and returns its lineage. The editor must then commit. */
  public Lineage finish(ObjectEntry after) throws IOException {
    return history.succeed(
        before,
        History.joined(taken, copier == null ? List.of() : copier.finish()),
        copier == null ? Intervals.NONE : Intervals.outside(changed, before.size()),
        after,
        history.next(before));
  }

  private List<Span> note(long from, long to) {
    if (from < to) {
      changed.add(new Intervals.Interval(from, to));
    }
    return before.spansWithin(from, to);
  }
}
