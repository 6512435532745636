package io.coreraid.store.internal.catalog;

import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Optional;

/**
 * Work queues of groups, which the commits keep: all groups by the time of their last scrub, and
 * those that have changed since the background compaction last looked at them. Not thread-safe.
 */
public final class GroupQueues {
  private static final long NEVER = -1;

  /** A group's place in a queue: the time of its last scrub, or the commit that last changed it. */
  public record Place(long when, long group) {
    public static final Place START = new Place(Long.MIN_VALUE, 0);
  }

  private final Database database;
  private long moreUnscrubbed;

  public GroupQueues(Database database) {
    this.database = database;
  }

  /**
   * The next groups that have not been scrubbed since a time, in milliseconds since 1970, the least
   * recently scrubbed first.
   */
  public List<Place> scrubbedBefore(long millis, Place after, int limit) throws IOException {
    return page("millis", "scrubs", millis, after, limit);
  }

  /** The next groups whose last change came before a commit, the earliest first. */
  public List<Place> changedBefore(long sequence, Place after, int limit) throws IOException {
    return page("sequence", "changed", sequence, after, limit);
  }

  /** How many groups have never been scrubbed. */
  public long unscrubbed() throws IOException {
    return new LocalState(database).mark(LocalState.Mark.UNSCRUBBED);
  }

  /** The earliest of the groups' last scrubs. */
  public Optional<Instant> oldestScrub() throws IOException {
    return scrubbedBefore(Long.MAX_VALUE, new Place(NEVER, Long.MAX_VALUE), 1).stream()
        .findAny()
        .map(place -> Instant.ofEpochMilli(place.when));
  }

  public void recordScrub(Collection<Long> groups, Instant time) throws IOException {
    database.atomically(
        () -> {
          for (long group : groups) {
            if (leaveScrubs(group)) {
              database.execute(
                  "INSERT INTO scrubs VALUES (?, ?)", group, Math.max(0, time.toEpochMilli()));
            }
          }
          flush();
        });
  }

  /** Takes groups off the queue of changed ones, unless they have changed again. */
  public void forgetChanges(Collection<Place> places) throws IOException {
    database.atomically(
        () -> {
          for (Place place : places) {
            database.execute(
                "DELETE FROM changed WHERE id = ? AND sequence = ?", place.group, place.when);
          }
        });
  }

  /** Empties the queues, but for the times of past scrubs. */
  void reset() throws IOException {
    database.recreate("changed", "id INTEGER PRIMARY KEY, sequence INTEGER NOT NULL");
    database.execute("CREATE INDEX changed_by_commit ON changed (sequence)");
    database.execute("CREATE INDEX IF NOT EXISTS scrubs_by_time ON scrubs (millis)");
    database.execute("DELETE FROM scrubs WHERE millis = ?", NEVER);
    new LocalState(database).setMark(LocalState.Mark.UNSCRUBBED, 0);
  }

  /** Drops the scrub times of groups that vanished while the queues were not kept. */
  void dropStrays() throws IOException {
    database.execute("DELETE FROM scrubs WHERE id NOT IN (SELECT id FROM changed)");
  }

  void change(long sequence, long group, boolean existed, boolean exists) throws IOException {
    if (!exists) {
      database.execute("DELETE FROM changed WHERE id = ?", group);
      leaveScrubs(group);
      return;
    }
    database.execute("INSERT OR REPLACE INTO changed VALUES (?, ?)", group, sequence);
    if (!existed) {
      moreUnscrubbed +=
          database.execute("INSERT OR IGNORE INTO scrubs VALUES (?, ?)", group, NEVER);
    }
  }

  void flush() throws IOException {
    if (moreUnscrubbed != 0) {
      new LocalState(database).setMark(LocalState.Mark.UNSCRUBBED, unscrubbed() + moreUnscrubbed);
    }
    moreUnscrubbed = 0;
  }

  /** Returns whether the group was in the queue. */
  private boolean leaveScrubs(long group) throws IOException {
    int fresh = database.execute("DELETE FROM scrubs WHERE id = ? AND millis = ?", group, NEVER);
    moreUnscrubbed -= fresh;
    return fresh > 0 || database.execute("DELETE FROM scrubs WHERE id = ?", group) > 0;
  }

  /** Two queries, since SQLite does not seek by a pair of columns that ends in the row's id. */
  private List<Place> page(String column, String table, long before, Place after, int limit)
      throws IOException {
    List<Place> places = new ArrayList<>();
    Database.RowReader reader = row -> places.add(new Place(row.getLong(1), row.getLong(2)));
    String select = "SELECT " + column + ", id FROM " + table + " WHERE " + column;
    database.query(
        reader, select + " = ? AND id > ? ORDER BY id LIMIT ?", after.when, after.group, limit);
    database.query(
        reader, select + " > ? ORDER BY 1, 2 LIMIT ?", after.when, limit - places.size());
    places.removeIf(place -> place.when >= before);
    return places;
  }
}
