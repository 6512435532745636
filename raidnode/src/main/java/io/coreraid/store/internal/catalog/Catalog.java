package io.coreraid.store.internal.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The index's entries as typed values, under the changes that are waiting for a commit. Look-ups
 * see those changes; {@code forEach…}, {@code nodes} and {@code buckets} see only what is
 * committed. Not thread-safe.
 */
public final class Catalog {
  /** Takes an object and its bucket. */
  public interface ObjectReceiver {
    void accept(String bucket, ObjectEntry object) throws IOException;
  }

  public static final String DEFAULT_BUCKET = "default";

  /** Holds the bytes of unfinished uploads, as objects. No user can name it. */
  public static final String UPLOADS = "\0uploads";

  private static final byte[] ABSENT = {};
  private static final byte[] PRESENT = {1};
  private static final int CACHED_GROUPS = 64;

  private final Index index;
  private final Settings settings;
  private final @Nullable Rivals rivals;
  private final SortedMap<byte[], byte[]> pending = new TreeMap<>(Arrays::compareUnsigned);
  private final Map<Long, GroupEntry> groups = new HashMap<>();
  private final Set<Long> changedGroups = new TreeSet<>();

  private long waitingBytes;

  public Catalog(Index index) throws IOException {
    this(index, null);
  }

  /** With rivals, every entry is claimed before it is changed. */
  public Catalog(Index index, @Nullable Rivals rivals) throws IOException {
    this.index = index;
    this.rivals = rivals;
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

  /** They show what is committed. */
  public Terms terms() throws IOException {
    return index.terms();
  }

  public Settings settings() {
    return settings;
  }

  public List<NodeEntry> nodes() throws IOException {
    List<NodeEntry> nodes = new ArrayList<>();
    scan(
        Keys.NODES,
        entry -> nodes.add(Values.node((int) Keys.numberOf(entry.key()), entry.value())));
    return nodes;
  }

  public void putNode(NodeEntry node) {
    put(Keys.node(node.id()), Values.encode(node));
  }

  public void removeNode(int id) {
    put(Keys.node(id), ABSENT);
  }

  public boolean hasBucket(String bucket) throws IOException {
    return get(Keys.bucket(bucket)).length > 0;
  }

  /** Makes the bucket unless it exists. */
  public void ensureBucket(String bucket, Instant now) throws IOException {
    checkBucket(bucket);
    if (!bucket.equals(UPLOADS) && !hasBucket(bucket)) {
      put(Keys.bucket(bucket), new WireWriter().int64(now.toEpochMilli()).toBytes());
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

  /** Only for a transaction that runs alone, since a rival could be adding an object. */
  public void removeBucket(String bucket) {
    put(Keys.bucket(bucket), ABSENT);
  }

  /** Keeps rivals from an object. Claiming before any I/O makes a conflict cheap. */
  public void claimObject(String bucket, String name) {
    claim(Keys.object(bucket, name));
  }

  public void claimGroup(long id) {
    claim(Keys.group(id));
  }

  /** Claims an object and its groups, unless that would mean waiting. */
  public boolean tryClaimWhole(String bucket, String name) throws IOException {
    return rivals == null
        || (rivals.tryClaim(Keys.object(bucket, name))
            && findObject(bucket, name).stream()
                .flatMap(object -> object.spans().stream())
                .allMatch(span -> tryClaimGroup(span.group())));
  }

  /** For a group that is only one choice among others. */
  public boolean tryClaimGroup(long id) {
    return rivals == null || rivals.tryClaim(Keys.group(id));
  }

  public Optional<ObjectEntry> findObject(String bucket, String name) throws IOException {
    checkBucket(bucket);
    checkName(bucket, name);
    byte[] value = get(Keys.object(bucket, name));
    return value.length == 0 ? Optional.empty() : Optional.of(Values.object(name, value));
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
    put(Keys.object(bucket, object.name()), Values.encode(object));
  }

  public void removeObject(String bucket, String name) {
    put(Keys.object(bucket, name), ABSENT);
  }

  /**
   * Up to {@code limit} objects with the prefix, in the byte order of their names, past {@code
   * after}.
   */
  public void forEachObject(
      String bucket,
      String prefix,
      String after,
      long limit,
      Pipeline.Receiver<ObjectEntry> receiver)
      throws IOException {
    checkBucket(bucket);
    index.scan(
        Keys.object(bucket, prefix),
        Keys.object(bucket, after + '\0'),
        limit,
        entry -> receiver.accept(Values.object(Keys.nameOf(entry.key()), entry.value())));
  }

  /** The first objects with a prefix, the waiting changes included. */
  public List<ObjectEntry> firstObjects(String bucket, String prefix, int limit)
      throws IOException {
    List<ObjectEntry> objects = new ArrayList<>();
    for (Map.Entry<byte[], byte[]> entry :
        entriesNow(Keys.object(bucket, prefix), limit).limit(limit).toList()) {
      objects.add(Values.object(Keys.nameOf(entry.getKey()), entry.getValue()));
    }
    return objects;
  }

  /** Every object with the prefix. */
  public void forEachObject(String bucket, String prefix, Pipeline.Receiver<ObjectEntry> receiver)
      throws IOException {
    forEachObject(bucket, prefix, "", Long.MAX_VALUE, receiver);
  }

  /** Every object of every bucket, unfinished uploads included. */
  public void forEachObject(ObjectReceiver receiver) throws IOException {
    forEachObjectAfter("", "", Long.MAX_VALUE, receiver);
  }

  /** Up to {@code limit} of them, past the one named; from the first, if the bucket is empty. */
  public void forEachObjectAfter(String bucket, String name, long limit, ObjectReceiver receiver)
      throws IOException {
    index.scan(
        Keys.OBJECTS,
        bucket.isEmpty() ? Keys.OBJECTS : Keys.object(bucket, name + '\0'),
        limit,
        entry ->
            receiver.accept(
                Keys.bucketOf(entry.key()),
                Values.object(Keys.nameOf(entry.key()), entry.value())));
  }

  public Optional<GroupEntry> findGroup(long id) throws IOException {
    GroupEntry entry = groups.get(id);
    if (entry == null) {
      byte[] value = get(Keys.group(id));
      if (value.length == 0) {
        return Optional.empty();
      }
      entry = Values.group(id, value);
      cache(entry);
    }
    return Optional.of(entry);
  }

  /** A group that something refers to. */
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
    index.scan(
        Keys.GROUPS,
        Keys.group(first),
        limit,
        entry -> receiver.accept(Values.group(Keys.numberOf(entry.key()), entry.value())));
  }

  /** Ids are never used twice. */
  public long newGroupId() throws IOException {
    if (rivals != null) {
      return rivals.newGroupId();
    }
    long id = nextGroupId();
    pending.put(Keys.NEXT_GROUP, nextGroupEntry(id + 1).value());
    return id;
  }

  public long nextGroupId() throws IOException {
    byte[] value = get(Keys.NEXT_GROUP);
    return value.length == 0 ? 0 : new WireReader(value).number();
  }

  public static Entry nextGroupEntry(long id) {
    return new Entry(Keys.NEXT_GROUP, new WireWriter().number(id).toBytes());
  }

  /** Stores the group, or removes it if all its rows are free. */
  public void putGroup(GroupEntry entry) throws IOException {
    // The claim covers the group's marker too.
    claimGroup(entry.id());
    byte[] wasOpen = findGroup(entry.id()).flatMap(Catalog::openKey).orElse(null);
    if (wasOpen != null && index.get(wasOpen).length > 0) {
      pending.put(wasOpen, ABSENT);
    } else if (wasOpen != null) {
      // A marker for every group that a long commit has filled would slow each search for one.
      pending.remove(wasOpen);
    }
    openKey(entry).ifPresent(key -> pending.put(key, PRESENT));
    byte[] value = entry.rows().stream().allMatch(Row::isFree) ? ABSENT : Values.encode(entry);
    if (value.length > Limits.MAX_ENTRY_BYTES) {
      throw new StoreException.Refused(
          "group " + entry.id() + " has too many scattered patches; run 'coreraid compact'");
    }
    pending.put(Keys.group(entry.id()), value);
    changedGroups.add(entry.id());
    groups.remove(entry.id());
    if (value.length > 0) {
      cache(entry);
    }
  }

  /** Some groups that have a free row and blocks of like length, the waiting changes included. */
  public List<Long> openGroups(int blockBytes, @Nullable Shape ofSources, int limit)
      throws IOException {
    return entriesNow(openPrefix(blockBytes, ofSources), limit)
        .map(open -> Keys.numberOf(open.getKey()))
        .toList();
  }

  /** At least the first {@code limit} entries with a prefix, and all that are waiting. */
  private Stream<Map.Entry<byte[], byte[]>> entriesNow(byte[] prefix, int limit)
      throws IOException {
    SortedMap<byte[], byte[]> found = new TreeMap<>(Arrays::compareUnsigned);
    SortedMap<byte[], byte[]> waiting = pending.subMap(prefix, Keys.numbered(prefix, -1));
    index.scan(
        prefix,
        prefix,
        (long) limit + waiting.size(),
        entry -> found.put(entry.key(), entry.value()));
    found.putAll(waiting);
    return found.entrySet().stream().filter(entry -> entry.getValue().length > 0);
  }

  /** About how much memory the waiting changes take, groups apart. */
  public long waitingBytes() {
    return waitingBytes;
  }

  /** The changes that are waiting. */
  public List<Entry> changes() throws IOException {
    List<Entry> changes = new ArrayList<>();
    for (Map.Entry<byte[], byte[]> change : pending.entrySet()) {
      if (change.getValue().length > 0 || index.get(change.getKey()).length > 0) {
        changes.add(new Entry(change.getKey(), change.getValue()));
      }
    }
    return changes;
  }

  /**
   * Of the extents that were just written or were in use before, those that the changes leave
   * unused.
   */
  public Set<NewExtents.Placed> unusedAfterChanges(List<NewExtents.Placed> written)
      throws IOException {
    Set<NewExtents.Placed> unused = new LinkedHashSet<>(written);
    for (long id : changedGroups) {
      byte[] old = index.get(Keys.group(id));
      if (old.length > 0) {
        unused.addAll(Values.group(id, old).extents());
      }
      findGroup(id).ifPresent(entry -> entry.extents().forEach(unused::remove));
    }
    return unused;
  }

  /** Forgets the waiting changes, which the index now holds. */
  public void committed() {
    pending.clear();
    waitingBytes = 0;
    changedGroups.clear();
  }

  private static Optional<byte[]> openKey(GroupEntry entry) {
    int longest = entry.rows().stream().mapToInt(Row::blockBytes).max().orElse(0);
    return longest > 0 && entry.rows().contains(Row.FREE)
        ? Optional.of(
            Keys.numbered(
                openPrefix(longest, entry.inPlace() ? entry.group().shape() : null), entry.id()))
        : Optional.empty();
  }

  private static byte[] openPrefix(int blockBytes, @Nullable Shape ofSources) {
    return ofSources == null ? Keys.openGroups(blockBytes) : Keys.openGroups(blockBytes, ofSources);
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

  void claim(byte[] key) {
    if (rivals != null) {
      rivals.claim(key);
    }
  }

  void put(byte[] key, byte[] value) {
    claim(key);
    waitingBytes += key.length + value.length;
    pending.put(key, value);
  }

  void remove(byte[] key) {
    put(key, ABSENT);
  }

  void scan(byte[] prefix, byte[] start, long limit, Pipeline.Receiver<Entry> receiver)
      throws IOException {
    index.scan(prefix, start, limit, receiver);
  }

  private void cache(GroupEntry entry) {
    if (groups.size() >= CACHED_GROUPS) {
      groups.clear();
    }
    groups.put(entry.id(), entry);
  }

  byte[] get(byte[] key) throws IOException {
    byte[] value = pending.get(key);
    return value != null ? value : index.get(key);
  }

  private void scan(byte[] prefix, Pipeline.Receiver<Entry> receiver) throws IOException {
    index.scan(prefix, prefix, Long.MAX_VALUE, receiver);
  }
}
