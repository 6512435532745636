package io.coreraid.store.internal.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Answers questions about the committed entries without a walk of them, from their {@link
 * DerivedRows}. Not thread-safe.
 */
public final class SecondaryIndex {
  /** The sums over the whole store. */
  public enum Total {
    /** Current objects, without directories. */
    OBJECTS,
    OBJECT_BYTES,
    /** The bytes that only former versions hold. */
    VERSION_BYTES,
    /** The bytes of foreign blocks. */
    FOREIGN_BYTES,
    GROUPS,
    /** The keys and values of all entries, which is about the size of a whole checkpoint. */
    ENTRY_BYTES
  }

  /** What the groups have on a node. The bytes are the extents' content. */
  public record NodeUsage(long blocks, long bytes) {}

  /** An object or a former version, with some of its spans. */
  public record Owner(String bucket, String name, List<Span> spans) {}

  /** A former version, and when it was replaced, in microseconds since 1970. */
  public record Ended(long micros, String name) {
    public static final Ended START = new Ended(0, "");
  }

  /** An object's name, and the value of a point attribute. */
  public record Located(String name, Coordinates point) {}

  private interface CounterReceiver {
    void accept(WireReader restOfKey, long value) throws StoreException;
  }

  private final Database database;
  private final Index index;

  SecondaryIndex(Database database) {
    this.database = database;
    index = new Index(database);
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
    byte[] first =
        DerivedRows.term(bucket, key, family, low == null ? new byte[0] : low.value().sortKey());
    byte[] last =
        DerivedRows.term(bucket, key, family, high == null ? greatest() : high.value().sortKey());
    List<String> names = new ArrayList<>();
    Database.RowReader reader = row -> names.add(new String(row.getBytes(1), UTF_8));
    if (Arrays.equals(first, last)) {
      database.query(
          reader,
          "SELECT name FROM postings WHERE term = ? AND name > ? LIMIT ?",
          first,
          after.getBytes(UTF_8),
          limit);
    } else {
      database.query(
          reader,
          "SELECT name FROM postings WHERE term >= ? AND term < ? AND name > ? LIMIT ?",
          excludes(low) ? next(first) : first,
          excludes(high) ? last : next(last),
          after.getBytes(UTF_8),
          limit);
    }
    return names;
  }

  /**
   * Up to {@code limit} objects whose point attribute {@code key} lies between two positions of
   * {@link Coordinates#zOrder}, both included. There may be false positives.
   */
  public List<Located> points(String bucket, String key, long first, long last, int limit)
      throws IOException {
    List<Located> points = new ArrayList<>();
    database.query(
        row ->
            points.add(
                new Located(
                    new String(row.getBytes(2), UTF_8), Coordinates.endOf(row.getBytes(1)))),
        "SELECT term, name FROM postings WHERE term >= ? AND term <= ? LIMIT ?",
        DerivedRows.term(bucket, key, AttributeValue.Type.POINT, DerivedRows.sorted(first)),
        DerivedRows.term(
            bucket,
            key,
            AttributeValue.Type.POINT,
            ByteBuffer.wrap(greatest()).putLong(last).array()),
        limit);
    return points;
  }

  /** The number of members of each of a bucket's collections. */
  public SortedMap<String, Long> collections(String bucket) throws IOException {
    byte[] prefix = DerivedRows.of(DerivedRows.COLLECTION).text(bucket).toBytes();
    SortedMap<String, Long> counts = new TreeMap<>();
    forEachCounter(prefix, (key, count) -> counts.put(key.text(), count));
    return counts;
  }

  /**
   * The bytes that a bucket's entries own, with those of its unfinished uploads and without parity.
   */
  public long bytesIn(String bucket) throws IOException {
    return counter(DerivedRows.of(DerivedRows.BUCKET_BYTES).text(bucket).toBytes());
  }

  /** Whether {@link StagedChanges} may have left postings of entries that do not exist. */
  public boolean hasStaged() throws IOException {
    return new Postings(database).anyStaged() != 0;
  }

  public long total(Total total) throws IOException {
    return counter(DerivedRows.total(total));
  }

  public NodeUsage usageOf(int node) throws IOException {
    return new NodeUsage(
        counter(DerivedRows.of(DerivedRows.NODE_BLOCKS, node)),
        counter(DerivedRows.of(DerivedRows.NODE_BYTES, node)));
  }

  /** The content of all extents, parity included. */
  public long storedBytes() throws IOException {
    return sum(DerivedRows.of(DerivedRows.NODE_BYTES).toBytes());
  }

  /** How many groups have each layout. Groups of foreign blocks are left out. */
  public Map<GroupLayout, Long> layouts() throws IOException {
    Map<GroupLayout, Long> layouts = new HashMap<>();
    forEachCounter(
        DerivedRows.of(DerivedRows.LAYOUT).toBytes(),
        (key, count) -> layouts.put(GroupLayout.read(key), count));
    return layouts;
  }

  /**
   * Throws unless so many of a bucket's entries lie under a directory. It shows entries that have
   * vanished from a damaged file.
   */
  public void requireEntriesUnder(String bucket, String directory, long found) throws IOException {
    if (sum(DerivedRows.directory(bucket, directory)) != found) {
      throw database.damaged();
    }
  }

  /** The next ids, ascending, of the groups that have the node in their ring or a block on it. */
  public List<Long> groupsOn(int node, long first, int limit) throws IOException {
    return ids(DerivedRows.of(DerivedRows.ON_NODE, node), first, limit);
  }

  /** The ids of the groups that have an owed block. */
  public List<Long> owingGroups() throws IOException {
    return ids(DerivedRows.of(DerivedRows.OWING).toBytes(), 0, Integer.MAX_VALUE);
  }

  /** About how many objects have bytes in a group, counted up to a limit. */
  public int countOwners(long group, int limit) throws IOException {
    return ownerKeys(group, limit).size();
  }

  /**
   * The objects that have bytes in a group, each with its spans there. A large object may be given
   * in several parts.
   */
  public List<Owner> ownersOf(long group) throws IOException {
    List<Owner> owners = new ArrayList<>();
    long bytes = 0;
    for (byte[] key : ownerKeys(group, Integer.MAX_VALUE)) {
      byte[] owner = index.get(key);
      List<Span> spans =
          owner.length == 0
              ? List.of()
              : Values.spansOf(key, owner).stream().filter(span -> span.group() == group).toList();
      if (spans.isEmpty()) {
        continue;
      }
      byte[] object = Keys.objectOf(key);
      owners.add(new Owner(Keys.bucketOf(object), Keys.nameOf(object), spans));
      bytes += spans.stream().mapToLong(Span::length).sum();
    }
    byte[] value = index.get(Keys.group(group));
    GroupEntry entry = value.length == 0 ? null : Values.group(group, value);
    if (bytes != (entry == null || entry.hasForeignData() ? 0 : entry.liveBytes())) {
      throw database.damaged();
    }
    return owners;
  }

  /**
   * The next former versions in a hidden bucket, the earliest replaced first. There may be false
   * positives.
   */
  public List<Ended> versionsByEnd(String bucket, Ended after, int limit) throws IOException {
    byte[] last = new WireWriter().int64(after.micros).raw(after.name.getBytes(UTF_8)).toBytes();
    return namesOf(DerivedRows.of(DerivedRows.ENDED).text(bucket).toBytes(), next(last), limit)
        .stream()
        .map(
            name ->
                new Ended(
                    ByteBuffer.wrap(name).getLong(),
                    new String(name, Long.BYTES, name.length - Long.BYTES, UTF_8)))
        .toList();
  }

  /** The length of all the extents on a node, with their footers. */
  long fileBytesOf(int node) throws IOException {
    return counter(DerivedRows.of(DerivedRows.NODE_FILE_BYTES, node));
  }

  private List<byte[]> ownerKeys(long group, int limit) throws IOException {
    return namesOf(DerivedRows.of(DerivedRows.OWNERS).int64(group).toBytes(), new byte[1], limit);
  }

  private List<Long> ids(byte[] term, long first, int limit) throws IOException {
    return namesOf(term, DerivedRows.sorted(first), limit).stream().map(Keys::numberOf).toList();
  }

  private List<byte[]> namesOf(byte[] term, byte[] first, int limit) throws IOException {
    List<byte[]> names = new ArrayList<>();
    database.query(
        row -> names.add(row.getBytes(1)),
        "SELECT name FROM postings WHERE term = ? AND name >= ? ORDER BY name LIMIT ?",
        term,
        first,
        limit);
    return names;
  }

  private long counter(byte[] key) throws IOException {
    return database.number("SELECT value FROM counters WHERE key = ?", (Object) key);
  }

  private void forEachCounter(byte[] prefix, CounterReceiver receiver) throws IOException {
    database.query(
        row -> {
          byte[] key = row.getBytes(1);
          receiver.accept(
              new WireReader(Arrays.copyOfRange(key, prefix.length, key.length)), row.getLong(2));
          return true;
        },
        "SELECT key, value FROM counters WHERE key >= ? AND key < ?",
        prefix,
        end(prefix));
  }

  private long sum(byte[] prefix) throws IOException {
    return database.number(
        "SELECT sum(value) FROM counters WHERE key >= ? AND key < ?", prefix, end(prefix));
  }

  /** The first key past those with a prefix, whose last byte is never 255. */
  private static byte[] end(byte[] prefix) {
    byte[] end = prefix.clone();
    end[end.length - 1]++;
    return end;
  }

  /**
   * Whether a search can skip the bound's own index key, because no value that satisfies the bound
   * shares that key.
   */
  private static boolean excludes(@Nullable Bound bound) {
    return bound != null
        && !bound.inclusive()
        && bound.value().hasOwnKey()
        && bound.value().sortKey().length < DerivedRows.MAX_VALUE_BYTES;
  }

  private static byte[] next(byte[] indexKey) {
    return Arrays.copyOf(indexKey, indexKey.length + 1);
  }

  private static byte[] greatest() {
    byte[] value = new byte[DerivedRows.MAX_VALUE_BYTES];
    Arrays.fill(value, (byte) -1);
    return value;
  }
}
