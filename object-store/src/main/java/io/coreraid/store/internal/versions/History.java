package io.coreraid.store.internal.versions;

import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.catalog.TrustedClock;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Replaces, moves and deletes a bucket's objects, and either keeps the former version or frees its
 * bytes, as the bucket's rule says. A transaction claims a name before it changes any of the name's
 * versions.
 */
public final class History {
  private final Transaction transaction;
  private final GroupEditor editor;
  private final VersionIndex versions;
  private final VersionRule rule;
  private final Optional<LockRule> lockRule;
  private boolean bypass;

  /** The time, in microseconds since 1970. */
  private final long reading;

  public History(Transaction transaction, GroupEditor editor, String bucket) throws IOException {
    this.transaction = transaction;
    this.editor = editor;
    versions = new VersionIndex(transaction.catalog(), bucket);
    rule = VersionRule.of(transaction.catalog(), bucket);
    lockRule =
        rule.state() == VersionRule.State.ON
            ? LockRule.of(transaction.catalog(), bucket)
            : Optional.empty();
    reading =
        Lineage.microsOf(
            rule.state() == VersionRule.State.OFF
                ? transaction.now()
                : new TrustedClock(
                        transaction.snapshot().localState(), transaction.environment().clock())
                    .latest());
  }

  /** Lets {@link #erase} pass over retentions in governance mode, if {@code allowed}. */
  public History bypassingGovernance(boolean allowed) {
    bypass = allowed;
    return this;
  }

  /** Gives the metadata of a new version the bucket's default retention, unless it has its own. */
  public Metadata withDefaultLock(Metadata metadata) {
    return lockRule.map(locks -> locks.applyTo(metadata, Lineage.timeOf(reading))).orElse(metadata);
  }

  /**
   * Ends the name's latest version, if there is one, and returns the lineage for the new object
   * that the caller then stores under the name.
   */
  public Lineage vacate(String name) throws IOException {
    Address.requireStorable(name);
    return endLatest(name);
  }

  /**
   * Deletes the current object, if there is one. Returns the new deletion marker, or empty if the
   * bucket has never had versioning on.
   */
  public Optional<ObjectEntry> delete(String name) throws IOException {
    return putDeletionMarker(name, endLatest(name));
  }

  /**
   * Renames an object, replacing any object of the new name. Its former versions stay under the old
   * name.
   */
  public void move(ObjectEntry seen, String to) throws IOException {
    transaction.claimToChange(versions.bucket(), seen.name());
    Lineage place = vacate(to);
    // Read the entry again: vacating the new name may have erased versions that were linked to it.
    ObjectEntry object = versions.follow(seen.link());
    long now = Math.max(place.begun(), object.lineage().begun() + 1);
    replaceCurrent(
        object,
        List.of(),
        Intervals.outside(List.of(), object.size()),
        place.numbered()
            ? object
                .named(to)
                .with(
                    object
                        .metadata()
                        .replacing(Metadata.MOVED, Map.of(Metadata.MOVED, Long.toString(now))))
            : object.named(to),
        now);
    putDeletionMarker(object.name(), Lineage.fresh(now, now, place.numbered(), null));
  }

  /**
   * Begins a change to an object's content or metadata. The caller must have claimed the object.
   */
  public Overwrite overwrite(ObjectEntry before) {
    return new Overwrite(
        this,
        before,
        rule.state() == VersionRule.State.ON
                || before.lineage().numbered()
                || before.lineage().older() != null
            ? newCopier()
            : null);
  }

  /**
   * Prepares a change that stays within the current version, and returns that version's lineage.
   * The former version stops borrowing what will change. The caller must have claimed the object.
   *
   * @param dropped becomes holes; its spans pass to the former version, or are freed
   * @param overwritten may change in place, so the former version gets a copy
   */
  public Lineage amend(ObjectEntry current, Intervals dropped, Intervals overwritten)
      throws IOException {
    Lineage.Link link = current.lineage().older();
    ObjectEntry older = link == null ? null : versions.follow(link);
    Intervals shared = older == null ? Intervals.NONE : older.lineage().shared();
    editor.release(dropped.minus(shared).cut(current.spans()));
    Intervals changing = shared.intersect(dropped.plus(overwritten));
    if (older == null || changing.isEmpty()) {
      return current.lineage();
    }
    List<Span> taken =
        joined(
            changing.intersect(dropped).cut(current.spans()),
            copyOf(changing.minus(dropped).cut(current.spans())));
    Intervals rest = shared.minus(changing);
    versions.put(
        older
            .withSpans(joined(older.spans(), taken))
            .with(older.lineage().sharing(rest, current.link())));
    return current.lineage().withOlder(rest.isEmpty() ? null : link);
  }

  /**
   * Removes a version for good, and returns it. If it was the latest, the one before takes its
   * place.
   */
  public Optional<ObjectEntry> erase(String name, String id) throws IOException {
    transaction.catalog().claimObject(versions.bucket(), name);
    Optional<ObjectEntry> version = versions.find(name, id);
    if (version.isPresent()) {
      ObjectLock.requireUnlocked(transaction.snapshot(), version.get(), bypass);
      if (version.get().lineage().isLatest()) {
        transaction.claimToChange(versions.bucket(), name);
      }
      erase(version.get());
      if (version.get().lineage().isLatest()) {
        for (ObjectEntry previous : versions.former(name, 1)) {
          promote(previous);
        }
      }
    }
    return version;
  }

  /** Copies spans into new rows, and returns the new spans, at the same object offsets. */
  private List<Span> copyOf(List<Span> spans) throws IOException {
    // The spans may have been placed earlier in this transaction, and not be written yet.
    editor.flush();
    Copier copier = newCopier();
    copier.add(spans);
    return copier.finish();
  }

  /**
   * Erases the former versions of a name that exceed the rule's count, or that ended at or before
   * {@code endedBy} (microseconds since 1970). Returns how many were erased.
   */
  int prune(String name, long endedBy) throws IOException {
    transaction.catalog().claimObject(versions.bucket(), name);
    List<ObjectEntry> expired =
        rule.expired(
            versions.former(name, Integer.MAX_VALUE),
            endedBy,
            lockRule.isPresent() ? ObjectLock.now(transaction.snapshot()) : transaction.now());
    for (ObjectEntry version : expired) {
      erase(versions.follow(version.link()));
    }
    return expired.size();
  }

  long next(ObjectEntry latest) {
    return Math.max(reading, latest.lineage().begun() + 1);
  }

  /**
   * Ends {@code before}, makes {@code after} current, and returns the new lineage.
   *
   * @param kept the spans that the former version owns; they are freed if versioning is off
   * @param shared the intervals that the former version borrows from {@code after}
   */
  Lineage replaceCurrent(
      ObjectEntry before, List<Span> kept, Intervals shared, ObjectEntry after, long now)
      throws IOException {
    boolean linked = rule.state() != VersionRule.State.OFF && !shared.isEmpty();
    ObjectEntry successor =
        after
            .with(withDefaultLock(ObjectLock.NONE.applyTo(after.metadata())))
            .with(
                Lineage.fresh(
                    before.lineage().created(),
                    now,
                    rule.state() == VersionRule.State.ON,
                    linked ? before.link() : null));
    // A successor of the same name overwrites the entry, and keeps the pages that do not differ.
    if (!successor.name().equals(before.name())) {
      versions.remove(before);
    }
    keepOrFree(
        before.withSpans(kept).with(before.lineage().sharing(shared, successor.link())), now);
    versions.put(successor);
    pruneFormer(before.name());
    return successor.lineage();
  }

  private Lineage endLatest(String name) throws IOException {
    transaction.claimToChange(versions.bucket(), name);
    Optional<ObjectEntry> latest =
        rule.state() == VersionRule.State.OFF
            ? transaction.catalog().findObject(versions.bucket(), name)
            : versions.latest(name);
    long now = latest.map(this::next).orElse(reading);
    if (latest.isPresent()) {
      versions.remove(latest.get());
      keepOrFree(latest.get(), now);
      pruneFormer(name);
    }
    return Lineage.fresh(now, now, rule.state() == VersionRule.State.ON, null);
  }

  private void keepOrFree(ObjectEntry latest, long now) throws IOException {
    if (rule.state() == VersionRule.State.OFF) {
      editor.release(latest.spans());
    } else {
      boolean ahead = latest.lineage().begun() > reading + Timeline.SLACK;
      versions.put(latest.with(latest.lineage().endedAt(ahead ? reading : now)));
    }
  }

  private Optional<ObjectEntry> putDeletionMarker(String name, Lineage lineage) throws IOException {
    if (rule.state() == VersionRule.State.OFF) {
      return Optional.empty();
    }
    ObjectEntry putDeletionMarker =
        new ObjectEntry(
            name,
            0,
            Lineage.timeOf(lineage.begun()),
            ObjectEntry.NO_MODE,
            List.of(),
            new Metadata("", Map.of()),
            lineage.asDeletion());
    versions.put(putDeletionMarker);
    return Optional.of(putDeletionMarker);
  }

  /**
   * Erases the former versions that exceed the rule's count. While versioning is suspended it also
   * erases the unnumbered ones, because a name may have only one unnumbered version.
   */
  private void pruneFormer(String name) throws IOException {
    if (rule.state() == VersionRule.State.SUSPENDED) {
      for (ObjectEntry former : versions.former(name, Integer.MAX_VALUE)) {
        if (!former.lineage().numbered()) {
          erase(versions.follow(former.link()));
        }
      }
    }
    if (rule.keep() > 0 && rule.state() != VersionRule.State.OFF) {
      prune(name, 0);
    }
  }

  /**
   * Removes a version. The older version inherits the spans that it borrowed from this version, and
   * the other spans are freed.
   */
  private void erase(ObjectEntry version) throws IOException {
    Lineage lineage = version.lineage();
    versions.remove(version);
    Intervals inherited = Intervals.NONE;
    Lineage.Link borrower = null;
    if (lineage.older() != null) {
      ObjectEntry older = versions.follow(lineage.older());
      inherited = older.lineage().shared();
      Intervals stillShared = inherited.intersect(lineage.shared());
      versions.put(
          older
              .withSpans(joined(older.spans(), inherited.cut(version.spans())))
              .with(older.lineage().sharing(stillShared, lineage.newer())));
      borrower = stillShared.isEmpty() ? null : lineage.older();
    }
    relink(lineage.newer(), borrower);
    editor.release(Intervals.outside(inherited.all(), version.size()).cut(version.spans()));
  }

  /**
   * Makes a former version the latest. A current object must own all its bytes, so any that the
   * version still borrows are copied. That happens only if its successor was moved to another name.
   */
  private void promote(ObjectEntry version) throws IOException {
    List<Span> copies =
        version.lineage().shared().isEmpty() ? List.of() : copyOf(versions.borrowedBy(version));
    versions.remove(version);
    relink(version.lineage().newer(), null);
    versions.put(
        version
            .withSpans(joined(version.spans(), copies))
            .with(version.lineage().sharing(Intervals.NONE, null).endedAt(0)));
  }

  private void relink(Lineage.@Nullable Link newer, Lineage.@Nullable Link older)
      throws IOException {
    if (newer != null) {
      ObjectEntry lender = versions.follow(newer);
      versions.put(lender.with(lender.lineage().withOlder(older)));
    }
  }

  private Copier newCopier() {
    return new Copier(transaction, editor);
  }

  static List<Span> joined(List<Span> some, List<Span> others) {
    return Span.joined(Stream.concat(some.stream(), others.stream()).toList());
  }
}
