package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.io.Format;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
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

  /** The head row. If the file has no secondary index, the next writer builds it. */
  private record State(int format, Head head, long digest, boolean hasSecondaryIndex) {}

  private final Database database;

  public Index(Database database) {
    this.database = database;
  }

  public Head head() throws IOException {
    return state().head;
  }

  public boolean hasSecondaryIndex() throws IOException {
    return state().hasSecondaryIndex;
  }

  SecondaryIndex secondaryIndex() throws IOException {
    if (!hasSecondaryIndex()) {
      throw new StoreException.Busy("the store's attributes are being indexed; try again");
    }
    return new SecondaryIndex(database);
  }

  /** Builds the secondary index from the entries, unless it exists. Only for the writer. */
  public void ensureSecondaryIndex() throws IOException {
    if (!hasSecondaryIndex()) {
      database.atomically(
          () -> {
            SecondaryIndex secondaryIndex = new SecondaryIndex(database);
            secondaryIndex.reset();
            forEachVerified(entry -> secondaryIndex.change(entry.key(), NO_BYTES, entry.value()));
            secondaryIndex.flush();
            State old = state();
            write(new State(old.format, old.head, old.digest, true), receiver -> {});
          });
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

  /** Only for an index that {@link #isUpgraded}. */
  public FileUsage fileUsage() {
    return new FileUsage(database);
  }

  /** Throws unless the index is whole, and the tables that are derived from it agree with it. */
  public void verifyWithDerivedTables() throws IOException {
    long[] sum = {0};
    Pipeline.Receiver<Entry> recount = fileUsage().recount(sum);
    Entry.Source entries =
        receiver ->
            forEachVerified(
                entry -> {
                  recount.accept(entry);
                  receiver.accept(entry);
                });
    if (hasSecondaryIndex()) {
      new SecondaryIndex(database).verify(entries);
    } else {
      entries.forEach(entry -> {});
    }
    if (isUpgraded()) {
      fileUsage().verify(sum[0]);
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
    database.atomically(
        () -> {
          State old = state();
          write(new State(old.format, head, old.digest, old.hasSecondaryIndex), changes);
          alongside.run();
        });
  }

  /** Replaces every entry, in one step. */
  public void replace(Head head, Entry.Source entries) throws IOException {
    database.atomically(
        () -> {
          database.execute("DELETE FROM entries");
          new SecondaryIndex(database).reset();
          fileUsage().reset();
          write(new State(Format.VERSION, head, 0, true), entries);
        });
  }

  /**
   * Writes the changes and the head row. {@code from} has the new head, but the format and the
   * digest from before the changes.
   */
  private void write(State from, Entry.Source changes) throws IOException {
    Head head = from.head;
    SecondaryIndex secondaryIndex = new SecondaryIndex(database);
    FileUsage usage = fileUsage();
    if (from.format < Format.VERSION) {
      // Extents of format 1 have files of their own, so the new tables start empty.
      usage.reset();
    }
    long[] digest = {from.digest};
    changes.forEach(
        change -> {
          byte[] old = get(change.key());
          digest[0] += digestOf(change) - digestOf(new Entry(change.key(), old));
          usage.change(head.sequence(), change.key(), old, change.value());
          if (from.hasSecondaryIndex) {
            secondaryIndex.change(change.key(), old, change.value());
          }
          if (change.value().length == 0) {
            database.execute("DELETE FROM entries WHERE key = ?", (Object) change.key());
          } else {
            database.execute(
                "INSERT OR REPLACE INTO entries VALUES (?, ?, ?)",
                change.key(),
                change.value(),
                change.checksum());
          }
        });
    secondaryIndex.flush();
    usage.flush(head.sequence());
    WireWriter out =
        new WireWriter().number(Format.VERSION).number(head.sequence()).int64(head.id());
    Head.writeKeepers(out.number(head.adopted() ? 1 : 0), head.keepers());
    Entry state =
        new Entry(NO_BYTES, out.int64(digest[0]).number(from.hasSecondaryIndex ? 1 : 0).toBytes());
    database.execute("DELETE FROM head");
    database.execute("INSERT INTO head VALUES (?, ?)", state.value(), state.checksum());
  }

  private State state() throws IOException {
    List<Entry> rows = new ArrayList<>();
    database.query(row -> rows.add(verified(NO_BYTES, row)), "SELECT value, crc FROM head LIMIT 2");
    if (rows.size() != 1) {
      throw database.damaged();
    }
    WireReader in = new WireReader(rows.get(0).value());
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
    return new State(format, head, in.int64(), in.hasMore() && in.number(1) == 1);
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
