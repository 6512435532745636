package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** The rows of the secondary index that list names under terms. Not thread-safe. */
record Postings(Database database) {
  /** Drops the tables and creates them empty. */
  void reset() throws IOException {
    database.recreate("postings", "term BLOB, name BLOB, PRIMARY KEY (term, name)");
    database.execute("DROP TABLE IF EXISTS staged");
    database.execute("CREATE TABLE staged (id INTEGER PRIMARY KEY, entries BLOB NOT NULL)");
  }

  /** Adds the postings that only {@code wanted} has. */
  void add(DerivedRows wanted, DerivedRows present) throws IOException {
    forEachExtra("INSERT OR IGNORE INTO postings VALUES (?, ?)", wanted, present);
  }

  /** Removes the postings that only {@code present} has. */
  void remove(DerivedRows present, DerivedRows wanted) throws IOException {
    forEachExtra("DELETE FROM postings WHERE term = ? AND name = ?", present, wanted);
  }

  /** Records versions of entries whose postings may outlast them, and returns the record's id. */
  long noteStaged(List<Entry> versions) throws IOException {
    WireWriter out = new WireWriter();
    versions.forEach(version -> out.bytes(version.key()).bytes(version.value()));
    database.execute("INSERT INTO staged (entries) VALUES (?)", (Object) out.toBytes());
    return database.number("SELECT max(id) FROM staged");
  }

  /** The id of some record from {@link #noteStaged}; 0 if there is none, and so no excess. */
  long anyStaged() throws IOException {
    return database.number("SELECT id FROM staged LIMIT 1");
  }

  /** Drops a record, and those of its postings that the current entries lack. */
  void dropStaged(long id, Index index) throws IOException {
    List<WireReader> records = new ArrayList<>();
    database.query(
        row -> records.add(new WireReader(row.getBytes(1))),
        "SELECT entries FROM staged WHERE id = ?",
        id);
    for (WireReader in : records) {
      while (in.hasMore()) {
        byte[] key = in.bytes();
        byte[] value = in.bytes();
        byte[] current = index.get(key);
        if (!Arrays.equals(value, current)) {
          remove(new DerivedRows(key, value), new DerivedRows(key, current));
        }
      }
    }
    database.execute("DELETE FROM staged WHERE id = ?", id);
  }

  private void forEachExtra(String sql, DerivedRows some, DerivedRows others) throws IOException {
    for (DerivedRows.Posting posting : some.postings) {
      if (!others.postings.contains(posting)) {
        database.execute(
            sql, DerivedRows.bytesOf(posting.term()), DerivedRows.bytesOf(posting.name()));
      }
    }
  }
}
