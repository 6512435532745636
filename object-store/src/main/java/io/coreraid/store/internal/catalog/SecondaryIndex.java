package io.coreraid.store.internal.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * Tables derived from the object entries: which objects have which attribute values, and how many
 * bytes each bucket holds. They change in the same SQLite transaction as the entries, and are not
 * journalled. Not thread-safe.
 */
public final class SecondaryIndex {
  static final List<String> SCHEMA =
      List.of(
          "CREATE TABLE terms (term BLOB, name BLOB, PRIMARY KEY (term, name)) WITHOUT ROWID",
          "CREATE TABLE usage (bucket BLOB PRIMARY KEY, bytes INTEGER NOT NULL) WITHOUT ROWID");

  /** A longer value is indexed by a prefix of this length. */
  private static final int MAX_VALUE_BYTES = 64;

  private final Database database;
  private final Map<String, Long> growth = new HashMap<>();

  SecondaryIndex(Database database) {
    this.database = database;
  }

  /**
   * Up to {@code limit} names that sort after {@code after}, in no order, of objects whose
   * attribute {@code key} may lie between the bounds. There may be false positives, so the caller
   * must check each object. At least one bound must be given.
   */
  public List<String> names(
      String bucket, String key, @Nullable Bound low, @Nullable Bound high, String after, int limit)
      throws IOException {
    AttributeValue.Type family = requireNonNull(low != null ? low : high).value().family();
    byte[] first = indexKey(bucket, key, family, low == null ? new byte[0] : low.value().sortKey());
    byte[] last = indexKey(bucket, key, family, high == null ? greatest() : high.value().sortKey());
    List<String> names = new ArrayList<>();
    Database.RowReader reader = row -> names.add(new String(row.getBytes(1), UTF_8));
    if (Arrays.equals(first, last)) {
      database.query(
          reader,
          "SELECT name FROM terms WHERE term = ? AND name > ? LIMIT ?",
          first,
          after.getBytes(UTF_8),
          limit);
    } else {
      database.query(
          reader,
          "SELECT name FROM terms WHERE term >= ? AND term < ? AND name > ? LIMIT ?",
          excludes(low) ? next(first) : first,
          excludes(high) ? last : next(last),
          after.getBytes(UTF_8),
          limit);
    }
    return names;
  }

  /** The number of members of each of a bucket's collections. */
  public SortedMap<String, Long> collections(String bucket) throws IOException {
    byte[] first =
        indexKey(bucket, UserAttributes.COLLECTION, AttributeValue.Type.TEXT, new byte[0]);
    SortedMap<String, Long> counts = new TreeMap<>();
    database.query(
        row -> {
          byte[] indexKey = row.getBytes(1);
          counts.put(
              new String(indexKey, first.length, indexKey.length - first.length, UTF_8),
              row.getLong(2));
          return true;
        },
        "SELECT term, count(*) FROM terms WHERE term BETWEEN ? AND ? GROUP BY term",
        first,
        indexKey(bucket, UserAttributes.COLLECTION, AttributeValue.Type.TEXT, greatest()));
    return counts;
  }

  /**
   * The bytes that a bucket's entries own, with those of its unfinished uploads and without parity.
   */
  public long bytesIn(String bucket) throws IOException {
    long[] bytes = {0};
    database.query(
        row -> {
          bytes[0] = row.getLong(1);
          return false;
        },
        "SELECT bytes FROM usage WHERE bucket = ?",
        (Object) bucket.getBytes(UTF_8));
    return bytes[0];
  }

  /** Drops the tables and creates them empty. */
  void reset() throws IOException {
    database.execute("DROP TABLE IF EXISTS terms");
    database.execute("DROP TABLE IF EXISTS usage");
    for (String table : SCHEMA) {
      database.execute(table);
    }
  }

  /**
   * Updates the tables for a changed catalog entry; an empty value means that the entry is absent.
   * Call {@link #flush} after the last change, to write the buckets' byte counts.
   */
  void change(byte[] key, byte[] oldValue, byte[] newValue) throws IOException {
    Set<byte[]> before = derive(key, oldValue, -1);
    Set<byte[]> after = derive(key, newValue, 1);
    byte[] name = before.isEmpty() && after.isEmpty() ? key : Keys.nameOf(key).getBytes(UTF_8);
    for (byte[] indexKey : before) {
      if (!after.remove(indexKey)) {
        database.execute("DELETE FROM terms WHERE term = ? AND name = ?", indexKey, name);
      }
    }
    for (byte[] indexKey : after) {
      database.execute("INSERT OR IGNORE INTO terms VALUES (?, ?)", indexKey, name);
    }
  }

  void flush() throws IOException {
    growth.values().removeIf(bytes -> bytes == 0);
    for (Map.Entry<String, Long> bucket : growth.entrySet()) {
      database.execute(
          "INSERT OR REPLACE INTO usage VALUES (?, ?)",
          bucket.getKey().getBytes(UTF_8),
          bytesIn(bucket.getKey()) + bucket.getValue());
    }
    growth.clear();
  }

  /** Throws unless the tables match what is derived from these entries. */
  void verify(Entry.Source entries) throws IOException {
    long[] sum = {0};
    entries.forEach(
        entry -> {
          for (byte[] indexKey : derive(entry.key(), entry.value(), 1)) {
            sum[0] += new Entry(indexKey, Keys.nameOf(entry.key()).getBytes(UTF_8)).checksum();
          }
        });
    database.query(
        row -> {
          byte[] indexKey = row.getBytes(1);
          byte[] name = row.getBytes(2);
          sum[0] -= indexKey == null || name == null ? 1 : new Entry(indexKey, name).checksum();
          return true;
        },
        "SELECT term, name FROM terms");
    for (Map.Entry<String, Long> bucket : growth.entrySet()) {
      sum[0] |= bytesIn(bucket.getKey()) - bucket.getValue();
    }
    if (sum[0] != 0) {
      throw database.damaged();
    }
  }

  /**
   * Returns an entry's keys in the secondary index, and adds its bytes, times {@code sign}, to its
   * bucket's pending growth.
   */
  private Set<byte[]> derive(byte[] key, byte[] value, int sign) throws StoreException {
    Set<byte[]> indexKeys = new TreeSet<>(Arrays::compareUnsigned);
    if (key[0] == Keys.OBJECTS[0] && value.length > 0) {
      String bucket = Keys.bucketOf(key);
      Values.StoredObject stored = Values.storedObject(Keys.nameOf(key), value);
      ObjectEntry object = stored.object();
      growth.merge(
          object.metadata().fields().getOrDefault(Metadata.TARGET_BUCKET, bucket),
          sign * stored.ownBytes(),
          Long::sum);
      if (!Catalog.isHidden(bucket) && !object.isDirectory()) {
        for (UserAttributes.IndexedValue each : UserAttributes.indexedValuesOf(object)) {
          indexKeys.add(
              indexKey(bucket, each.key(), each.value().family(), each.value().sortKey()));
        }
      }
    }
    return indexKeys;
  }

  private static byte[] indexKey(
      String bucket, String key, AttributeValue.Type family, byte[] value) {
    return new WireWriter()
        .text(bucket)
        .text(key)
        .number(List.of(AttributeValue.Type.values()).indexOf(family))
        .raw(Arrays.copyOf(value, Math.min(value.length, MAX_VALUE_BYTES)))
        .toBytes();
  }

  /**
   * Whether a search can skip the bound's own index key, because no value that satisfies the bound
   * shares that key.
   */
  private static boolean excludes(@Nullable Bound bound) {
    return bound != null
        && !bound.inclusive()
        && bound.value().hasOwnKey()
        && bound.value().sortKey().length < MAX_VALUE_BYTES;
  }

  private static byte[] next(byte[] indexKey) {
    return Arrays.copyOf(indexKey, indexKey.length + 1);
  }

  private static byte[] greatest() {
    byte[] value = new byte[MAX_VALUE_BYTES];
    Arrays.fill(value, (byte) -1);
    return value;
  }
}
