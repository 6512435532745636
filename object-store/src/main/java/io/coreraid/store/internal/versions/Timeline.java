package io.coreraid.store.internal.versions;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.TrustedClock;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Finds the versions that were current at a time. A version never begins before its predecessor, so
 * a clock that was ahead once leaves all later versions of that name beginning in the future. But
 * each one's end is the clock's own reading, which shows when its successor really began. Where the
 * readings leave the answer open, the request is refused.
 */
public final class Timeline {
  /** Clocks that differ by less than this, in microseconds, count as the same. */
  static final long SLACK = 1_000_000;

  /** A time this recent means "now". */
  private static final long JUST_NOW = 5 * SLACK;

  private static final int PAGE = 64;

  private final VersionIndex versions;
  private final Instant time;
  private final long micros;
  private final long now;

  public Timeline(Snapshot snapshot, String bucket, Instant time) throws IOException {
    versions = new VersionIndex(snapshot.catalog(), bucket);
    this.time = time;
    micros = Lineage.microsOf(time);
    now =
        Lineage.microsOf(
            new TrustedClock(snapshot.localState(), snapshot.environment().clock()).latest());
  }

  /** Gives the objects with a prefix as they were at the time, each with all its spans. */
  public void forEach(String prefix, Pipeline.Receiver<ObjectEntry> receiver) throws IOException {
    forEach(prefix, receiver, name -> {});
  }

  /**
   * Also gives, in the same order, the names that have versions, but no object to give for the
   * time.
   */
  public void forEach(
      String prefix, Pipeline.Receiver<ObjectEntry> receiver, Pipeline.Receiver<String> absent)
      throws IOException {
    for (List<ObjectEntry> next = versions.page(prefix, new Lineage.Link("", 0), 1);
        !next.isEmpty();
        next = versions.page(prefix, new Lineage.Link(next.get(0).name(), 0), 1)) {
      Optional<ObjectEntry> found =
          search(next.get(0)).filter(version -> !version.lineage().deletion());
      if (found.isPresent()) {
        receiver.accept(versions.withAllSpans(found.get()));
      } else {
        absent.accept(next.get(0).name());
      }
    }
  }

  /**
   * Whether a later version shows that the name had an object at the time, of which no version from
   * then is kept. An object that has been replaced or erased altogether leaves no such trace.
   */
  public boolean hasExpired(String name) throws IOException {
    return find(name).isEmpty()
        && versions.all(name).stream()
            .filter(
                version ->
                    !version.lineage().deletion()
                        && (version.lineage().isLatest() || version.lineage().ended() > micros))
            .anyMatch(
                version ->
                    version.lineage().created() <= micros
                        && Long.parseLong(
                                version.metadata().fields().getOrDefault(Metadata.MOVED, "0"))
                            <= micros);
  }

  /** The first name with a prefix that sorts after {@code after} and has any version. */
  public Optional<String> nextName(String prefix, String after) throws IOException {
    return versions.page(prefix, new Lineage.Link(after, 0), 1).stream()
        .findFirst()
        .map(ObjectEntry::name);
  }

  /** The object as it was at the time, with all its spans; empty if there was none. */
  public Optional<ObjectEntry> object(String name) throws IOException {
    Optional<ObjectEntry> found = find(name).filter(version -> !version.lineage().deletion());
    return found.isPresent() ? Optional.of(versions.withAllSpans(found.get())) : found;
  }

  /** The version or the deletion marker that was the latest at the time. */
  Optional<ObjectEntry> find(String name) throws IOException {
    Optional<ObjectEntry> latest = versions.latest(name);
    return latest.isPresent() ? search(latest.get()) : latest;
  }

  private Optional<ObjectEntry> search(ObjectEntry latest) throws IOException {
    Deque<ObjectEntry> older = new ArrayDeque<>();
    for (ObjectEntry version = latest; version != null; version = older.poll()) {
      Lineage lineage = version.lineage();
      if (!lineage.isLatest() && lineage.ended() <= micros) {
        break;
      }
      if (older.isEmpty()) {
        older.addAll(versions.before(version, PAGE));
      }
      if (hadBegun(version, older.isEmpty() ? null : older.getFirst().lineage())) {
        return Optional.of(version);
      }
    }
    return Optional.empty();
  }

  private boolean hadBegun(ObjectEntry version, @Nullable Lineage previous) throws StoreException {
    Lineage lineage = version.lineage();
    if (previous != null
        && previous.ended() < previous.begun()
        && lineage.begun() == previous.begun() + 1) {
      return previous.ended() <= micros;
    }
    if (lineage.begun() <= (lineage.isLatest() ? now + SLACK : lineage.ended())) {
      return lineage.begun() <= micros;
    }
    if (lineage.isLatest() && micros >= now - JUST_NOW) {
      return true;
    }
    if (previous != null && micros < previous.begun() && previous.begun() <= now) {
      return false;
    }
    throw new StoreException.Refused(
        "the clock was wrong when version "
            + lineage.id()
            + " of '"
            + version.name()
            + "' was made, so it is not known which was current at "
            + time
            + "; choose one from 'coreraid versions'");
  }
}
