package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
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

/**
 * The index's entries as typed values, under the changes that are waiting for a commit. Look-ups
 * see those changes; walks see only what is committed. Not thread-safe.
 */
public final class Catalog {
  /** Takes an object and its bucket. */
  public interface ObjectReceiver {
    void accept(String bucket, ObjectEntry object) throws IOException;
  }

  public static final String DEFAULT_BUCKET = "default";

  private static final byte[] ABSENT = {};
  private static final byte[] PRESENT = {1};
  private static final int CACHED_GROUPS = 64;

  private final Index index;
  private final Settings settings;
  private final SortedMap<byte[], byte[]> pending = new TreeMap<>(Arrays::compareUnsigned);
  private final Map<Long, GroupEntry> groups = new HashMap<>();
  private final Set<Long> changedGroups = new TreeSet<>();

  public Catalog(Index index) throws IOException {
    this.index = index;
    this.settings = Values.settings(index.get(Keys.SETTINGS));
  }

  /** The entries of a new store. */
  public static List<Entry> initial(Settings settings, List<NodeEntry> nodes) {
    List<Entry> entries = new ArrayList<>();
    nodes.forEach(node -> entries.add(new Entry(Keys.node(node.id()), Values.encode(node))));
    entries.add(new Entry(Keys.SETTINGS, Values.encode(settings)));
    return entries;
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
    pending.put(Keys.node(node.id()), Values.encode(node));
  }

  public void removeNode(int id) {
    pending.put(Keys.node(id), ABSENT);
  }

  public boolean hasBucket(String bucket) throws IOException {
    return get(Keys.bucket(bucket)).length > 0;
  }

  /** Makes the bucket unless it exists. */
  public void ensureBucket(String bucket, Instant now) throws IOException {
    Limits.checkBucket(bucket);
    if (!hasBucket(bucket)) {
      pending.put(Keys.bucket(bucket), new WireWriter().int64(now.toEpochMilli()).toBytes());
    }
  }

  public Optional<ObjectEntry> findObject(String bucket, String name) throws IOException {
    Limits.checkBucket(bucket);
    Limits.checkName(name);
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
    Limits.checkName(object.name());
    if (object.spans().size() > Limits.MAX_SPANS) {
      throw new StoreException.Refused(
          "'"
              + object.name()
              + "' would be in more than "
              + Limits.MAX_SPANS
              + " pieces; get it and encode it again");
    }
    pending.put(Keys.object(bucket, object.name()), Values.encode(object));
  }

  public void removeObject(String bucket, String name) {
    pending.put(Keys.object(bucket, name), ABSENT);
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
    Limits.checkBucket(bucket);
    index.scan(
        Keys.object(bucket, prefix),
        Keys.object(bucket, after + '\0'),
        limit,
        entry -> receiver.accept(Values.object(Keys.nameOf(entry.key()), entry.value())));
  }

  /** Every object with the prefix. */
  public void forEachObject(String bucket, String prefix, Pipeline.Receiver<ObjectEntry> receiver)
      throws IOException {
    forEachObject(bucket, prefix, "", Long.MAX_VALUE, receiver);
  }

  /** Every object of every bucket. */
  public void forEachObject(ObjectReceiver receiver) throws IOException {
    scan(
        Keys.OBJECTS,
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
    scan(
        Keys.GROUPS,
        entry -> receiver.accept(Values.group(Keys.numberOf(entry.key()), entry.value())));
  }

  /** Ids are never used twice. */
  public long newGroupId() throws IOException {
    byte[] value = get(Keys.NEXT_GROUP);
    long id = value.length == 0 ? 0 : new WireReader(value).number();
    pending.put(Keys.NEXT_GROUP, new WireWriter().number(id + 1).toBytes());
    return id;
  }

  /** Stores the group, or removes it if all its rows are free. */
  public void putGroup(GroupEntry entry) throws IOException {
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
  public List<Long> openGroups(int blockBytes, int limit) throws IOException {
    byte[] prefix = Keys.openGroups(blockBytes);
    SortedMap<byte[], byte[]> found = new TreeMap<>(Arrays::compareUnsigned);
    SortedMap<byte[], byte[]> waiting = pending.subMap(prefix, Keys.numbered(prefix, -1));
    index.scan(prefix, prefix, limit, entry -> found.put(entry.key(), entry.value()));
    found.putAll(waiting);
    return found.entrySet().stream()
        .filter(open -> open.getValue().length > 0)
        .map(open -> Keys.numberOf(open.getKey()))
        .toList();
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
    changedGroups.clear();
  }

  private static Optional<byte[]> openKey(GroupEntry entry) {
    int longest = entry.rows().stream().mapToInt(Row::blockBytes).max().orElse(0);
    return longest > 0 && entry.rows().contains(Row.FREE)
        ? Optional.of(Keys.numbered(Keys.openGroups(longest), entry.id()))
        : Optional.empty();
  }

  private void cache(GroupEntry entry) {
    if (groups.size() >= CACHED_GROUPS) {
      groups.clear();
    }
    groups.put(entry.id(), entry);
  }

  private byte[] get(byte[] key) throws IOException {
    byte[] value = pending.get(key);
    return value != null ? value : index.get(key);
  }

  private void scan(byte[] prefix, Pipeline.Receiver<Entry> receiver) throws IOException {
    index.scan(prefix, prefix, Long.MAX_VALUE, receiver);
  }
}
