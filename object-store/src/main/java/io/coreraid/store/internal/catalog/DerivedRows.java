package io.coreraid.store.internal.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * What one catalog entry adds to the secondary index: <b>postings</b>, each a term and a name that
 * is found under it, and amounts for the <b>counters</b>. Terms and counters' keys start with a
 * letter for their kind.
 */
final class DerivedRows {
  /** Of an attribute's value; the names are objects'. */
  static final char ATTRIBUTE = 'a';

  /** Of a group; the names are the keys of the entries that have spans in it. */
  static final char OWNERS = 'g';

  /** Of a node; the names are the ids of the groups that use it. */
  static final char ON_NODE = 'n';

  /** The names are the ids of the groups with an owed block. */
  static final char OWING = 'o';

  /** Of a bucket; the names are the times at which former versions ended, then their names. */
  static final char ENDED = 'e';

  /** Counters of a bucket's bytes, and of the entries that lie directly in a directory. */
  static final char BUCKET_BYTES = 'b';

  static final char DIRECTORY = 'd';

  /** Counters of the members of a bucket's collections. */
  static final char COLLECTION = 'c';

  /** Counters of a node. Its file bytes are those of its extents with their footers. */
  static final char NODE_BLOCKS = 'k';

  static final char NODE_BYTES = 's';
  static final char NODE_FILE_BYTES = 'f';

  /** Counters of the groups with one layout of blocks on nodes. */
  static final char LAYOUT = 'l';

  /** Counters of the whole store, by {@link SecondaryIndex.Total}. */
  static final char TOTAL = 't';

  /** A longer value is indexed by a prefix of this length. */
  static final int MAX_VALUE_BYTES = 64;

  record Posting(ByteBuffer term, ByteBuffer name) {}

  final Set<Posting> postings = new HashSet<>();
  final Map<ByteBuffer, Long> counts = new HashMap<>();

  /** An empty value stands for an entry that is absent, and adds nothing. */
  DerivedRows(byte[] key, byte[] value) throws StoreException {
    if (value.length == 0) {
      return;
    }
    count(SecondaryIndex.Total.ENTRY_BYTES, key.length + value.length);
    if (Keys.isGroup(key)) {
      addGroup(Values.group(Keys.numberOf(key), value));
    } else if (Keys.startsWith(key, Keys.OBJECTS)) {
      addObject(key, Values.storedObject(Keys.nameOf(key), value));
    } else if (Keys.startsWith(key, Keys.SPAN_PAGES)) {
      addOwner(key, Values.spansOf(key, value));
    }
  }

  /** Adds to each counter in the map what it gains when these rows replace others. */
  void addGrowthSince(DerivedRows before, Map<ByteBuffer, Long> growth) {
    before.counts.forEach((counter, amount) -> growth.merge(counter, -amount, Long::sum));
    counts.forEach((counter, amount) -> growth.merge(counter, amount, Long::sum));
  }

  static WireWriter of(char kind) {
    return new WireWriter(32).number(kind);
  }

  static byte[] of(char kind, long number) {
    return of(kind).number(number).toBytes();
  }

  /** Eight bytes that sort as the numbers do, for numbers that are not negative. */
  static byte[] sorted(long number) {
    return ByteBuffer.allocate(Long.BYTES).putLong(number).array();
  }

  static byte[] term(String bucket, String key, AttributeValue.Type family, byte[] value) {
    return of(ATTRIBUTE)
        .text(bucket)
        .text(key)
        .number(List.of(AttributeValue.Type.values()).indexOf(family))
        .raw(Arrays.copyOf(value, Math.min(value.length, MAX_VALUE_BYTES)))
        .toBytes();
  }

  static byte[] directory(String bucket, String path) {
    return of(DIRECTORY).text(bucket).raw(path.getBytes(UTF_8)).toBytes();
  }

  static byte[] total(SecondaryIndex.Total total) {
    return of(TOTAL).text(total.name()).toBytes();
  }

  private void addObject(byte[] key, Values.StoredObject stored) {
    String bucket = Keys.bucketOf(key);
    ObjectEntry object = stored.object();
    byte[] name = object.name().getBytes(UTF_8);
    addOwner(key, object.spans());
    String charged = object.metadata().fields().getOrDefault(Metadata.TARGET_BUCKET, bucket);
    count(of(BUCKET_BYTES).text(charged).toBytes(), stored.ownBytes());
    if (!bucket.equals(Catalog.UPLOADS)) {
      count(directory(bucket, object.name().substring(0, object.name().lastIndexOf('/') + 1)), 1);
    }
    Lineage lineage = object.lineage();
    if (!lineage.isLatest() && !lineage.deletion()) {
      count(SecondaryIndex.Total.VERSION_BYTES, stored.ownBytes());
      post(
          of(ENDED).text(bucket).toBytes(),
          new WireWriter().int64(lineage.ended()).raw(name).toBytes());
    }
    if (!Catalog.isHidden(bucket) && !object.isDirectory()) {
      count(SecondaryIndex.Total.OBJECTS, 1);
      for (String collection : object.metadata().userAttributes().collections()) {
        count(of(COLLECTION).text(bucket).text(collection).toBytes(), 1);
      }
      count(SecondaryIndex.Total.OBJECT_BYTES, object.size());
      for (UserAttributes.IndexedValue each : UserAttributes.indexedValuesOf(object)) {
        post(term(bucket, each.key(), each.value().family(), each.value().sortKey()), name);
      }
    }
  }

  private void addOwner(byte[] key, List<Span> spans) {
    spans.forEach(span -> post(of(OWNERS).int64(span.group()).toBytes(), key));
  }

  private void addGroup(GroupEntry entry) {
    byte[] id = sorted(entry.id());
    Map<Integer, long[]> byNode = new HashMap<>();
    entry.ring().forEach(node -> byNode.put(node, new long[3]));
    for (Block block : entry.group().blocks().values()) {
      if (block.isOwed()) {
        post(of(OWING).toBytes(), id);
      }
      long[] sums = byNode.computeIfAbsent(block.node(), node -> new long[3]);
      sums[0]++;
      for (Extent extent : block.extents()) {
        sums[1] += extent.contentBytes();
        sums[2] += extent.location().bytes();
      }
    }
    byNode.remove(Block.FOREIGN_NODE);
    byNode.forEach(
        (node, sums) -> {
          post(of(ON_NODE, node), id);
          count(of(NODE_BLOCKS, node), sums[0]);
          count(of(NODE_BYTES, node), sums[1]);
          count(of(NODE_FILE_BYTES, node), sums[2]);
        });
    count(SecondaryIndex.Total.GROUPS, 1);
    if (entry.hasForeignData()) {
      count(SecondaryIndex.Total.FOREIGN_BYTES, entry.liveBytes());
    } else {
      count(GroupLayout.write(of(LAYOUT), entry.group()).toBytes(), 1);
    }
  }

  private void post(byte[] term, byte[] name) {
    postings.add(new Posting(ByteBuffer.wrap(term), ByteBuffer.wrap(name)));
  }

  private void count(SecondaryIndex.Total total, long amount) {
    count(total(total), amount);
  }

  private void count(byte[] key, long amount) {
    counts.put(ByteBuffer.wrap(key), amount);
  }

  /** The array that one of the buffers here wraps. */
  @SuppressWarnings("ByteBufferBackingArray") // All are made by wrap().
  static byte[] bytesOf(ByteBuffer wrapped) {
    return wrapped.array();
  }
}
