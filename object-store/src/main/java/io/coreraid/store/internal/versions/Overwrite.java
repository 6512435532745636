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
 * Tracks the intervals that one change to an object replaces, and the old bytes that the former
 * version keeps. The intervals that are reported to it must not overlap.
 */
public final class Overwrite {
  private final History history;
  private final ObjectEntry before;
  private final @Nullable Copier copier;
  private final List<Intervals.Interval> changed = new ArrayList<>();
  private final List<Span> taken = new ArrayList<>();

  /** {@code copier} is null if no version needs the old bytes. */
  Overwrite(History history, ObjectEntry before, @Nullable Copier copier) {
    this.history = history;
    this.before = before;
    this.copier = copier;
  }

  public boolean keepsOldBytes() {
    return copier != null;
  }

  /**
   * Records that the object gives up its spans between these offsets. The former version takes them
   * over without a copy.
   */
  public void transferSpans(long from, long to) {
    taken.addAll(recordChanged(from, to));
  }

  /**
   * Copies the bytes between these offsets aside, if a former version needs them. Call it before
   * they are overwritten in place.
   */
  public void save(long from, long to) throws IOException {
    if (copier != null) {
      copier.add(recordChanged(from, to));
    }
  }

  /**
   * Makes {@code after} the current object, and returns its lineage. The caller must then commit
   * the {@code GroupEditor}.
   */
  public Lineage finish(ObjectEntry after) throws IOException {
    return history.replaceCurrent(
        before,
        History.joined(taken, copier == null ? List.of() : copier.finish()),
        copier == null ? Intervals.NONE : Intervals.outside(changed, before.size()),
        after,
        history.next(before));
  }

  private List<Span> recordChanged(long from, long to) {
    if (from < to) {
      changed.add(new Intervals.Interval(from, to));
    }
    return before.spansWithin(from, to);
  }
}
