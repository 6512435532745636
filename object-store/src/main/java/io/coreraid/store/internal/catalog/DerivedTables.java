package io.coreraid.store.internal.catalog;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the tables that follow from the entries: those of the {@link SecondaryIndex}, {@link
 * FileUsage} and the {@link GroupQueues}. They change in the same SQLite transaction as the
 * entries, and are not journalled. Not thread-safe.
 */
final class DerivedTables {
  /** Tables of an earlier version are built again. */
  static final int VERSION = 4;

  private static final int MAX_PENDING_COUNTERS = 10_000;

  private final Database database;
  private final Postings postings;
  private final FileUsage files;
  private final GroupQueues queues;
  private final Map<ByteBuffer, Long> growth = new HashMap<>();

  DerivedTables(Database database) {
    this.database = database;
    postings = new Postings(database);
    files = new FileUsage(database);
    queues = new GroupQueues(database);
  }

  /** Drops the tables and creates them empty. */
  void reset() throws IOException {
    postings.reset();
    database.recreate("counters", "key BLOB PRIMARY KEY, value INTEGER NOT NULL");
    new LocalState(database).prepare();
    files.reset();
    queues.reset();
  }

  /** Drops the tables that only a release of format 1 needs. */
  void dropObsolete() throws IOException {
    database.execute("DROP TABLE IF EXISTS terms");
    database.execute("DROP TABLE IF EXISTS usage");
  }

  /**
   * Follows a changed entry; an empty value means that the entry is absent. Call {@link #flush}
   * after the last change.
   */
  void change(long sequence, byte[] key, byte[] oldValue, byte[] newValue) throws IOException {
    DerivedRows before = new DerivedRows(key, oldValue);
    DerivedRows after = new DerivedRows(key, newValue);
    postings.remove(before, after);
    postings.add(after, before);
    after.addGrowthSince(before, growth);
    if (Keys.isGroup(key)) {
      files.change(Keys.numberOf(key), oldValue, newValue);
      queues.change(sequence, Keys.numberOf(key), oldValue.length > 0, newValue.length > 0);
    }
    if (growth.size() > MAX_PENDING_COUNTERS) {
      flushCounters();
    }
  }

  /** Follows changed objects whose postings are there already. */
  void change(StagedChanges staged) {
    staged.growth().forEach((counter, amount) -> growth.merge(counter, amount, Long::sum));
  }

  void flush(long sequence) throws IOException {
    flushCounters();
    files.flush(sequence);
    queues.flush();
  }

  /**
   * Throws unless the tables match what is derived from these entries. Postings are left out while
   * some are staged.
   */
  void verify(Entry.Source entries) throws IOException {
    long[] sum = {0};
    int perPosting = postings.anyStaged() == 0 ? 1 : 0;
    entries.forEach(
        entry -> {
          DerivedRows rows = new DerivedRows(entry.key(), entry.value());
          rows.postings.forEach(
              each -> sum[0] += hash(each.term().array(), each.name().array()) * perPosting);
          rows.counts.forEach(
              (key, amount) ->
                  sum[0] += hash(DerivedRows.bytesOf(key), DerivedRows.bytesOf(key)) * amount);
          if (Keys.isGroup(entry.key())) {
            sum[0] += files.hashOf(Keys.numberOf(entry.key()), entry.value());
          }
        });
    for (String rows :
        List.of("term, name, " + perPosting + " FROM postings", "key, key, value FROM counters")) {
      database.query(
          row -> {
            sum[0] -= hash(row.getBytes(1), row.getBytes(2)) * row.getLong(3);
            return true;
          },
          "SELECT " + rows);
    }
    if (sum[0] != files.hashOfTables()) {
      throw database.damaged();
    }
  }

  private void flushCounters() throws IOException {
    for (Map.Entry<ByteBuffer, Long> counter : growth.entrySet()) {
      byte[] key = counter.getKey().array();
      if (counter.getValue() != 0) {
        database.execute(
            "INSERT INTO counters VALUES (?, ?) ON CONFLICT DO UPDATE SET value = value +"
                + " excluded.value",
            key,
            counter.getValue());
      }
      if (counter.getValue() < 0) {
        database.execute("DELETE FROM counters WHERE key = ? AND value = 0", (Object) key);
      }
    }
    growth.clear();
  }

  /** Odd, so that no multiple of it vanishes. A damaged row may lack a column. */
  private static long hash(byte @Nullable [] first, byte @Nullable [] second) {
    return first == null || second == null ? 1 : 2L * new Entry(first, second).checksum() + 1;
  }
}
