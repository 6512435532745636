package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.io.Format;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The catalog's committed entries, in SQLite and in key order. SQLite does not notice a changed
 * byte, so each entry has a checksum that every read verifies, and the head row has a digest: the
 * sum of those checksums.
 */
public final class Index {
  private static final int PAGE_ENTRIES = 1000;
  private static final int PAGE_BYTES = 4 << 20;
  private static final byte[] NO_BYTES = {};

  /** The head row. {@code derived} is the version of the {@link DerivedTables}. */
  private record State(int format, Head head, long digest, long derived) {}

  private final Database database;

  public Index(Database database) {
    this.database = database;
  }

  public Head head() throws IOException {
    return state().head;
  }

  /** If not, only the entries can be used until {@link #ensureDerivedTables} has run. */
  public boolean hasDerivedTables() throws IOException {
    return state().derived == DerivedTables.VERSION;
  }

  public SecondaryIndex secondaryIndex() {
    return new SecondaryIndex(database);
  }

  /**
   * Builds the derived tables from the entries unless they are current, and unstages what an
   * earlier writer left. The file keeps its format. Only for the holder of the writer's lock, while
   * no transaction runs.
   */
  public void ensureDerivedTables() throws IOException {
    if (!hasDerivedTables()) {
      database.atomically(
          () -> {
            DerivedTables derived = new DerivedTables(database);
            derived.reset();
            long sequence = head().sequence();
            forEachVerified(
                entry -> derived.change(sequence, entry.key(), NO_BYTES, entry.value()));
            derived.flush(sequence);
            new GroupQueues(database).dropStrays();
            // The row's last number counts. A release of format 1 reads at most the first of
            // these two, and drops the second when it changes the store.
            writeHead(new WireWriter().raw(headRow()).number(0).number(DerivedTables.VERSION));
          });
    }
    Postings postings = new Postings(database);
    for (long row = postings.anyStaged(); row != 0; row = postings.anyStaged()) {
      unstage(row);
    }
  }

  /** Gives the file the tables and the head row of the current format, unless it has them. */
  public void upgrade() throws IOException {
    if (!isUpgraded()) {
      apply(head(), receiver -> {}, () -> true);
    }
  }

  public boolean isUpgraded() throws IOException {
    return state().format == Format.VERSION;
  }

  public FileUsage fileUsage() {
    return new FileUsage(database);
  }

  /**
   * Throws unless the index is whole, and the tables that are derived from it agree with it. The
   * meter is told of the entries' bytes.
   */
  public void verifyWithDerivedTables(Meter meter) throws IOException {
    Entry.Source entries =
        receiver ->
            forEachVerified(
                entry -> {
                  meter.count(entry.key().length + entry.value().length, 0);
                  receiver.accept(entry);
                });
    if (hasDerivedTables()) {
      new DerivedTables(database).verify(entries);
    } else {
      entries.forEach(entry -> {});
    }
  }

  /** The key's value, which is empty if there is none. */
  byte[] get(byte[] key) throws IOException {
    List<Entry> first = from(key, 1);
    if (!first.isEmpty() && Arrays.equals(first.get(0).key(), key)) {
      return first.get(0).value();
    }
    checkEntryBefore(key);
    return NO_BYTES;
  }

  /**
   * Gives up to {@code limit} entries with the prefix, from the key {@code start} on. It reads a
   * page at a time, so the receiver may use and change the index.
   */
  void scan(byte[] prefix, byte[] start, long limit, Pipeline.Receiver<Entry> receiver)
      throws IOException {
    byte[] next = Arrays.compareUnsigned(start, prefix) > 0 ? start : prefix;
    checkEntryBefore(next);
    // Most scans are short, so the pages start small.
    long left = limit;
    for (int size = 16; left > 0; size = Math.min(PAGE_ENTRIES, size * 4)) {
      List<Entry> page = from(next, (int) Math.min(left, size));
      for (Entry entry : page) {
        byte[] key = entry.key();
        if (!Keys.startsWith(key, prefix)) {
          return;
        }
        receiver.accept(entry);
        next = Arrays.copyOf(key, key.length + 1);
      }
      left = page.isEmpty() ? 0 : left - page.size();
    }
  }

  /** Gives every entry, then throws if any was missing, extra or outdated. */
  public void forEachVerified(Pipeline.Receiver<Entry> receiver) throws IOException {
    long[] digest = {0};
    scan(
        NO_BYTES,
        NO_BYTES,
        Long.MAX_VALUE,
        entry -> {
          digest[0] += digestOf(entry);
          receiver.accept(entry);
        });
    if (digest[0] != state().digest) {
      throw database.damaged();
    }
  }

  /** Throws unless the index is whole. */
  public void verify() throws IOException {
    forEachVerified(entry -> {});
  }

  /**
   * Applies the changes, sets the head and runs {@code alongside}, all in one SQLite transaction.
   */
  public void apply(Head head, Entry.Source changes, Pipeline.Task<?> alongside)
      throws IOException {
    apply(head, changes, List.of(), alongside);
  }

  /** The same, for a commit that also has staged changes. */
  public void apply(
      Head head, Entry.Source changes, List<StagedChanges> staged, Pipeline.Task<?> alongside)
      throws IOException {
    database.atomically(
        () -> {
          State old = state();
          if (old.format < Format.VERSION) {
            new DerivedTables(database).dropObsolete();
          }
          write(head, old.digest, changes, staged);
          alongside.run();
        });
  }

  /** Prepares changes to objects for {@link #apply}. No answer of the index changes. */
  public StagedChanges stage(List<Entry> changes) throws IOException {
    Postings postings = new Postings(database);
    Map<ByteBuffer, Long> growth = new HashMap<>();
    long[] digest = {0};
    long[] row = {0};
    database.atomically(
        () -> {
          List<Entry> versions = new ArrayList<>();
          for (Entry change : changes) {
            Entry old = new Entry(change.key(), get(change.key()));
            DerivedRows before = new DerivedRows(old.key(), old.value());
            DerivedRows after = new DerivedRows(change.key(), change.value());
            postings.add(after, before);
            after.addGrowthSince(before, growth);
            digest[0] += digestOf(change) - digestOf(old);
            versions.add(old);
            versions.add(change);
          }
          versions.removeIf(version -> version.value().length == 0);
          row[0] = postings.noteStaged(versions);
        });
    return new StagedChanges(changes, digest[0], growth, row[0]);
  }

  /**
   * Drops the postings that staged changes have left in excess, whether or not they were applied.
   */
  public void unstage(long row) throws IOException {
    database.atomically(() -> new Postings(database).dropStaged(row, this));
  }

  /** Replaces every entry, in one step. */
  public void replace(Head head, Entry.Source entries) throws IOException {
    database.atomically(
        () -> {
          database.execute("DELETE FROM entries");
          DerivedTables derived = new DerivedTables(database);
          derived.reset();
          derived.dropObsolete();
          write(head, 0, entries, List.of());
          new GroupQueues(database).dropStrays();
        });
  }

  /** Writes the changes and the head row. The derived tables must be current. */
  private void write(Head head, long digestBefore, Entry.Source changes, List<StagedChanges> staged)
      throws IOException {
    DerivedTables derived = new DerivedTables(database);
    long[] digest = {digestBefore};
    changes.forEach(
        change -> {
          byte[] old = get(change.key());
          digest[0] += digestOf(change) - digestOf(new Entry(change.key(), old));
          derived.change(head.sequence(), change.key(), old, change.value());
          put(List.of(change));
        });
    for (StagedChanges slice : staged) {
      digest[0] += slice.digest();
      derived.change(slice);
      put(slice.entries());
    }
    derived.flush(head.sequence());
    WireWriter out =
        new WireWriter().number(Format.VERSION).number(head.sequence()).int64(head.id());
    Head.writeKeepers(out.number(head.adopted() ? 1 : 0), head.keepers());
    writeHead(out.int64(digest[0]).number(DerivedTables.VERSION));
  }

  /** No key may come twice. */
  private void put(List<Entry> changes) throws IOException {
    List<List<Object>> removed = new ArrayList<>();
    List<List<Object>> present = new ArrayList<>();
    for (Entry change : changes) {
      if (change.value().length == 0) {
        removed.add(List.of(change.key()));
      } else {
        present.add(List.of(change.key(), change.value(), change.checksum()));
      }
    }
    database.executeForAll("DELETE FROM entries WHERE key IN (%s)", "?", removed);
    database.executeForAll("INSERT OR REPLACE INTO entries VALUES %s", "(?, ?, ?)", present);
  }

  private void writeHead(WireWriter row) throws IOException {
    Entry state = new Entry(NO_BYTES, row.toBytes());
    database.execute("DELETE FROM head");
    database.execute("INSERT INTO head VALUES (?, ?)", state.value(), state.checksum());
  }

  private byte[] headRow() throws IOException {
    List<Entry> rows = new ArrayList<>();
    database.query(row -> rows.add(verified(NO_BYTES, row)), "SELECT value, crc FROM head LIMIT 2");
    if (rows.size() != 1) {
      throw database.damaged();
    }
    return rows.get(0).value();
  }

  private State state() throws IOException {
    WireReader in = new WireReader(headRow());
    int format = Format.require(in.number(), "the catalog");
    Head head =
        new Head(
            in.number(),
            in.int64(),
            in.number(1) == 1,
            format == 1 ? List.of() : Head.readKeepers(in));
    if (format == 1) {
      // The sizes of the last checkpoint, and of the commits since.
      in.number();
      in.number();
    }
    long digest = in.int64();
    long derived = 0;
    while (in.hasMore()) {
      derived = in.number();
    }
    return new State(format, head, digest, derived);
  }

  private List<Entry> from(byte[] start, int limit) throws IOException {
    List<Entry> page = new ArrayList<>();
    long[] bytes = {0};
    database.query(
        row -> {
          Entry entry = verified(row.getBytes(3), row);
          boolean ordered =
              page.isEmpty()
                  ? Arrays.compareUnsigned(entry.key(), start) >= 0
                  : Arrays.compareUnsigned(entry.key(), page.get(page.size() - 1).key()) > 0;
          if (!ordered) {
            throw database.damaged();
          }
          page.add(entry);
          bytes[0] += entry.value().length;
          return page.size() < limit && bytes[0] < PAGE_BYTES;
        },
        "SELECT value, crc, key FROM entries WHERE key >= ? ORDER BY key",
        (Object) start);
    return page;
  }

  /**
   * Verifies the entry just before a key. A B-tree search that a damaged key has misled ends next
   * to the damaged key, so checking both neighbours keeps an entry from being wrongly reported as
   * absent.
   */
  private void checkEntryBefore(byte[] key) throws IOException {
    database.query(
        row -> {
          if (Arrays.compareUnsigned(verified(row.getBytes(3), row).key(), key) >= 0) {
            throw database.damaged();
          }
          return false;
        },
        "SELECT value, crc, key FROM entries WHERE key < ? ORDER BY key DESC",
        (Object) key);
  }

  private Entry verified(byte @Nullable [] key, ResultSet row) throws SQLException, IOException {
    byte[] value = row.getBytes(1);
    Entry entry = key == null || value == null ? null : new Entry(key, value);
    if (entry == null || entry.checksum() != row.getLong(2)) {
      throw database.damaged();
    }
    return entry;
  }

  private static long digestOf(Entry entry) {
    return entry.value().length == 0 ? 0 : Integer.toUnsignedLong(entry.checksum());
  }
}
