package io.coreraid.store.internal.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * The keys of the catalog: a letter for the kind of entry, then an id or name encoded so that keys
 * sort by it.
 */
public final class Keys {
  static final byte[] SETTINGS = {'S'};
  static final byte[] NEXT_GROUP = {'C'};
  static final byte[] NODES = {'N'};
  static final byte[] BUCKETS = {'B'};
  static final byte[] GROUPS = {'G'};
  static final byte[] OBJECTS = {'O'};
  static final byte[] SPAN_PAGES = {'X'};

  private Keys() {}

  /** What the keys of all files that are protected in place start with. */
  public static byte[] foreignFiles() {
    return new byte[] {'P'};
  }

  public static byte[] foreignFile(long inode) {
    return numbered(foreignFiles(), inode);
  }

  /**
   * What the keys of the protected files whose paths start with this text start with. Each has the
   * path, a zero and the inode.
   */
  public static byte[] foreignPaths(String start) {
    return ("Q" + start).getBytes(UTF_8);
  }

  /**
   * What the keys of the protected files that need more work start with. Each ends in the inode.
   */
  public static byte[] unfinishedFiles() {
    return new byte[] {'U'};
  }

  /**
   * What the keys of the paths that wait for the policies start with. Each has the time when it is
   * due, and the path.
   */
  public static byte[] policyQueue() {
    return new byte[] {'W'};
  }

  /** Like {@link #freeRowPrefix(int)}, but for groups of foreign blocks that have this code. */
  static byte[] freeRowPrefix(int blockBytes, Shape shape) {
    return new byte[] {
      'H', freeRowPrefix(blockBytes)[1], (byte) shape.n(), (byte) shape.k(), (byte) shape.t()
    };
  }

  public static boolean isObject(byte[] key) {
    return startsWith(key, OBJECTS);
  }

  public static boolean isGroup(byte[] key) {
    return startsWith(key, GROUPS);
  }

  static byte[] node(int id) {
    return numbered(NODES, id);
  }

  public static byte[] group(long id) {
    return numbered(GROUPS, id);
  }

  /**
   * The key prefix that lists groups with a free row, whose block length rounds up to the same
   * power of two as {@code blockBytes}.
   */
  static byte[] freeRowPrefix(int blockBytes) {
    return new byte[] {'F', (byte) (Integer.SIZE - Integer.numberOfLeadingZeros(blockBytes - 1))};
  }

  static byte[] bucket(String bucket) {
    return ("B" + bucket).getBytes(UTF_8);
  }

  static byte[] object(String bucket, String name) {
    return ("O" + bucket + "/" + name).getBytes(UTF_8);
  }

  /** What the keys of an object's pages of spans start with. Each ends in its first offset. */
  static byte[] spanPages(byte[] objectKey) {
    return new WireWriter()
        .raw(SPAN_PAGES)
        .bytes(Arrays.copyOfRange(objectKey, 1, objectKey.length))
        .toBytes();
  }

  /** The key of the object that a page of spans belongs to. An object's own key stays as it is. */
  static byte[] objectOf(byte[] key) throws StoreException {
    return startsWith(key, SPAN_PAGES)
        ? new WireWriter()
            .raw(OBJECTS)
            .raw(new WireReader(Arrays.copyOfRange(key, 1, key.length)).bytes())
            .toBytes()
        : key;
  }

  public static byte[] numbered(byte[] prefix, long number) {
    return new WireWriter().raw(prefix).int64(number).toBytes();
  }

  public static long numberOf(byte[] key) {
    return ByteBuffer.wrap(key).getLong(key.length - Long.BYTES);
  }

  static String bucketOf(byte[] objectKey) {
    String text = new String(objectKey, UTF_8);
    return text.substring(1, text.indexOf('/'));
  }

  static String nameOf(byte[] objectKey) {
    String text = new String(objectKey, UTF_8);
    return text.substring(text.indexOf('/') + 1);
  }

  static boolean startsWith(byte[] key, byte[] prefix) {
    return key.length >= prefix.length
        && Arrays.equals(key, 0, prefix.length, prefix, 0, prefix.length);
  }
}
