package io.coreraid.store.internal.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Typed access to the index's entries. Changes collect in a {@link WriteBatch} until they are
 * committed, and every read sees them. Not thread-safe.
 */
public final class Catalog {
  /** Takes an object and its bucket. */
  public interface ObjectReceiver {
    void accept(String bucket, ObjectEntry object) throws IOException;
  }

  public static final String DEFAULT_BUCKET = "default";

  /** The hidden bucket that holds the bytes of unfinished uploads, as objects. */
  public static final String UPLOADS = "\0uploads";

  private static final byte[] ABSENT = {};
  private static final byte[] PRESENT = {1};
  private static final int CACHED_GROUPS = 64;

  private final Index index;
  private final Settings settings;
  private final @Nullable ConcurrencyControl concurrency;
  private final WriteBatch batch;
  private final ObjectTable objects;
  private final Map<Long, GroupEntry> groups = new HashMap<>();
  private Pipeline.Receiver<Long> groupListener = id -> {};

  public Catalog(Index index) throws IOException {
    this(index, null);
  }

  /** If {@code concurrency} is not null, every entry is claimed through it before being changed. */
  public Catalog(Index index, @Nullable ConcurrencyControl concurrency) throws IOException {
    this.index = index;
    this.concurrency = concurrency;
    this.batch = new WriteBatch(index, concurrency);
    this.objects = new ObjectTable(batch);
    this.settings = Values.settings(index.get(Keys.SETTINGS));
  }

  /** The entries of a new store. */
  public static List<Entry> initial(Settings settings, List<NodeEntry> nodes) {
    List<Entry> entries = new ArrayList<>();
    nodes.forEach(node -> entries.add(new Entry(Keys.node(node.id()), Values.encode(node))));
    entries.add(new Entry(Keys.SETTINGS, Values.encode(settings)));
    return entries;
  }

  /** Whether a bucket is the store's own, which no user can name. */
  public static boolean isHidden(String bucket) {
    return bucket.startsWith("\0");
  }

  /** The catalog as raw keys and values, for kinds of entry that other packages define. */
  public WriteBatch batch() {
    return batch;
  }

  /** The secondary index, which does not reflect uncommitted changes. */
  public SecondaryIndex secondaryIndex() {
    return index.secondaryIndex();
  }

  public Settings settings() {
    return settings;
  }

  /** Takes effect for the transactions that begin after this one. */
  public void setShape(Shape shape) {
    batch.put(
        Keys.SETTINGS,
        Values.encode(
            new Settings(settings.store(), shape, settings.blockBytes(), settings.keyId())));
  }

  /** Has a listener told of each group's id, before the group is given to any caller. */
  public void onGroupRead(Pipeline.Receiver<Long> listener) {
    groupListener = listener;
  }

  public List<NodeEntry> nodes() throws IOException {
    List<NodeEntry> nodes = new ArrayList<>();
    scan(
        Keys.NODES,
        entry -> nodes.add(Values.node((int) Keys.numberOf(entry.key()), entry.value())));
    return nodes;
  }

  public void putNode(NodeEntry node) {
    batch.put(Keys.node(node.id()), Values.encode(node));
  }

  public void removeNode(int id) {
    batch.remove(Keys.node(id));
  }

  public boolean hasBucket(String bucket) throws IOException {
    return batch.get(Keys.bucket(bucket)).length > 0;
  }

  /** Throws unless the bucket exists. The default bucket passes even before it has been created. */
  public void requireBucket(String bucket) throws IOException {
    Limits.checkBucket(bucket);
    if (!bucket.equals(DEFAULT_BUCKET) && !hasBucket(bucket)) {
      throw new StoreException.NotFound(
          "no bucket " + bucket + "; 'coreraid encode --bucket " + bucket + "' makes it");
    }
  }

  /** Makes the bucket unless it exists. */
  public void ensureBucket(String bucket, Instant now) throws IOException {
    checkBucket(bucket);
    if (!bucket.equals(UPLOADS) && !hasBucket(bucket)) {
      batch.put(Keys.bucket(bucket), new WireWriter().int64(now.toEpochMilli()).toBytes());
    }
  }

  /** Each bucket, with the time when it was made. */
  public SortedMap<String, Instant> buckets() throws IOException {
    SortedMap<String, Instant> buckets = new TreeMap<>();
    scan(
        Keys.BUCKETS,
        entry ->
            buckets.put(
                new String(entry.key(), UTF_8).substring(1),
                Instant.ofEpochMilli(new WireReader(entry.value()).int64())));
    return buckets;
  }

  /** The caller must have {@linkplain #claimPrefix claimed} all its objects. */
  public void removeBucket(String bucket) {
    batch.remove(Keys.bucket(bucket));
  }

  /**
   * Reserves an object against concurrent transactions, or throws so that this transaction is run
   * again. Claiming before any I/O makes a conflict cheap.
   */
  public void claimObject(String bucket, String name) {
    batch.claim(Keys.object(bucket, name));
  }

  /** Like {@link #claimObject}, for every name with a prefix, whether or not it exists yet. */
  public void claimPrefix(String bucket, String prefix) {
    batch.claimPrefix(Keys.object(bucket, prefix));
  }

  public void claimGroup(long id) {
    batch.claim(Keys.group(id));
  }

  /**
   * Tries to claim a group, and returns false on a conflict. For callers that can choose another
   * group.
   */
  public boolean tryClaimGroup(long id) {
    return concurrency == null || concurrency.tryClaim(Keys.group(id));
  }

  public Optional<ObjectEntry> findObject(String bucket, String name) throws IOException {
    checkBucket(bucket);
    checkName(bucket, name);
    return objects.find(Keys.object(bucket, name));
  }

  public ObjectEntry object(String bucket, String name) throws IOException {
    return findObject(bucket, name)
        .orElseThrow(
            () ->
                new StoreException.NotFound(
                    "no object '" + name + "' in bucket " + bucket + "; see 'coreraid ls'"));
  }

  public void putObject(String bucket, ObjectEntry object) throws IOException {
    checkName(bucket, object.name());
    if (object.spans().size() > Limits.MAX_SPANS) {
      throw new StoreException.Refused(
          "'"
              + object.name()
              + "' would be in more than "
              + Limits.MAX_SPANS
              + " pieces; get it and encode it again");
    }
    objects.put(Keys.object(bucket, object.name()), object);
  }

  public void removeObject(String bucket, String name) {
    objects.remove(Keys.object(bucket, name));
  }

  /**
   * Visits up to {@code limit} objects that have the prefix and sort after the name {@code after},
   * in the byte order of their names.
   */
  public void forEachObject(
      String bucket,
      String prefix,
      String after,
      long limit,
      Pipeline.Receiver<ObjectEntry> receiver)
      throws IOException {
    checkBucket(bucket);
    batch.scan(
        Keys.object(bucket, prefix),
        Keys.object(bucket, after + '\0'),
        limit,
        entry -> objects.give(entry, receiver));
  }

  /** Every object with the prefix. */
  public void forEachObject(String bucket, String prefix, Pipeline.Receiver<ObjectEntry> receiver)
      throws IOException {
    forEachObject(bucket, prefix, "", Long.MAX_VALUE, receiver);
  }

  /** Every object of every bucket, unfinished uploads included. */
  public void forEachObject(ObjectReceiver receiver) throws IOException {
    scan(
        Keys.OBJECTS,
        entry ->
            objects.give(entry, object -> receiver.accept(Keys.bucketOf(entry.key()), object)));
  }

  public Optional<GroupEntry> findGroup(long id) throws IOException {
    GroupEntry entry = groups.get(id);
    if (entry == null) {
      byte[] value = batch.get(Keys.group(id));
      if (value.length == 0) {
        return Optional.empty();
      }
      entry = readGroup(id, value);
      cache(entry);
    }
    return Optional.of(entry);
  }

  /** Returns a group that must exist. If it does not, the catalog is reported as corrupt. */
  public GroupEntry group(long id) throws IOException {
    return findGroup(id)
        .orElseThrow(
            () ->
                new StoreException.Corrupt(
                    "the catalog lacks group " + id + "; 'coreraid recover' rebuilds it"));
  }

  public void forEachGroup(Pipeline.Receiver<GroupEntry> receiver) throws IOException {
    forEachGroupFrom(0, Long.MAX_VALUE, receiver);
  }

  public void forEachGroupFrom(long first, long limit, Pipeline.Receiver<GroupEntry> receiver)
      throws IOException {
    batch.scan(
        Keys.GROUPS,
        Keys.group(first),
        limit,
        entry -> receiver.accept(readGroup(Keys.numberOf(entry.key()), entry.value())));
  }

  /** Ids are never used twice. */
  public long newGroupId() throws IOException {
    if (concurrency != null) {
      return concurrency.newGroupId();
    }
    long id = nextGroupId();
    batch.putUnclaimed(Keys.NEXT_GROUP, nextGroupEntry(id + 1).value());
    return id;
  }

  public long nextGroupId() throws IOException {
    byte[] value = batch.get(Keys.NEXT_GROUP);
    return value.length == 0 ? 0 : new WireReader(value).number();
  }

  public static Entry nextGroupEntry(long id) {
    return new Entry(Keys.NEXT_GROUP, new WireWriter().number(id).toBytes());
  }

  /** Stores the group, or removes it if all its rows are free. */
  public void putGroup(GroupEntry entry) throws IOException {
    // The group's claim also covers the marker entry that lists it as having a free row.
    claimGroup(entry.id());
    byte[] wasOpen = findGroup(entry.id()).flatMap(Catalog::openKey).orElse(null);
    if (wasOpen != null) {
      batch.removeUnclaimed(wasOpen);
    }
    openKey(entry).ifPresent(key -> batch.putUnclaimed(key, PRESENT));
    byte[] value = entry.rows().stream().allMatch(Row::isFree) ? ABSENT : Values.encode(entry);
    if (value.length > Limits.MAX_ENTRY_BYTES) {
      throw new StoreException.Refused(
          "group " + entry.id() + " has too many scattered patches; run 'coreraid compact'");
    }
    batch.putUnclaimed(Keys.group(entry.id()), value);

    groups.remove(entry.id());
    if (value.length > 0) {
      cache(entry);
    }
  }

  /**
   * The ids of groups that have a free row and blocks in the same size class as {@code blockBytes}:
   * about {@code limit} committed groups, and all that this transaction has added.
   *
   * @param foreignShape the code, to find groups of foreign blocks; null for ordinary groups
   */
  public List<Long> groupsWithFreeRow(int blockBytes, @Nullable Shape foreignShape, int limit)
      throws IOException {
    return batch.firstAndNewKeys(openPrefix(blockBytes, foreignShape), limit).stream()
        .map(Keys::numberOf)
        .toList();
  }

  /** The last commit, and the files that its extents use. Neither reflects pending changes. */
  public Index index() {
    return index;
  }

  /** Drops the pending changes. Call it once they have been applied to the index. */
  public void committed() {
    batch.clear();
    // The writer may move extents before the next change.
    groups.clear();
  }

  private static Optional<byte[]> openKey(GroupEntry entry) {
    int longest = entry.rows().stream().mapToInt(Row::blockBytes).max().orElse(0);
    return longest > 0 && entry.rows().contains(Row.FREE)
        ? Optional.of(
            Keys.numbered(
                openPrefix(longest, entry.hasForeignData() ? entry.group().shape() : null),
                entry.id()))
        : Optional.empty();
  }

  private static byte[] openPrefix(int blockBytes, @Nullable Shape foreignShape) {
    return foreignShape == null
        ? Keys.freeRowPrefix(blockBytes)
        : Keys.freeRowPrefix(blockBytes, foreignShape);
  }

  private static void checkBucket(String bucket) throws StoreException {
    if (!isHidden(bucket)) {
      Limits.checkBucket(bucket);
    }
  }

  private static void checkName(String bucket, String name) throws StoreException {
    if (!isHidden(bucket)) {
      Limits.checkName(name);
    }
  }

  private GroupEntry readGroup(long id, byte[] value) throws IOException {
    groupListener.accept(id);
    return Values.group(id, value);
  }

  private void cache(GroupEntry entry) {
    if (groups.size() >= CACHED_GROUPS) {
      groups.clear();
    }
    groups.put(entry.id(), entry);
  }

  private void scan(byte[] prefix, Pipeline.Receiver<Entry> receiver) throws IOException {
    batch.scan(prefix, prefix, Long.MAX_VALUE, receiver);
  }
}
