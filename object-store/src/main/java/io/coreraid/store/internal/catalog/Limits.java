package io.coreraid.store.internal.catalog;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.group.GroupWire;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The limits of a store, and the checks that refuse input beyond them. */
public final class Limits {
  public static final int MAX_NAME_BYTES = 1024;
  public static final int MAX_BLOCK_BYTES = GroupWire.MAX_BLOCK_BYTES;
  public static final int MAX_GROUP_BLOCKS = GroupWire.MAX_GROUP_BLOCKS;
  public static final long MAX_OBJECT_BYTES = 5L << 40;

  /** An object's spans are held in memory. */
  public static final int MAX_SPANS = 250_000;

  public static final int MAX_ENTRY_BYTES = 15 << 20;

  /** The most entries that a query gives at once. */
  public static final int MAX_PAGE = 1000;

  private static final Pattern BUCKET = Pattern.compile("[a-z0-9][a-z0-9.-]{0,62}");

  private static final Pattern SHAPE =
      Pattern.compile(
          "(?:CORE)?\\(?(\\d{1,9}), ?(\\d{1,9}), ?(\\d{1,9})\\)?", Pattern.CASE_INSENSITIVE);

  /** The most that one request to a service overwrites or appends, as for a part in S3. */
  public static final long MAX_EDIT_BYTES = 5L << 30;

  private Limits() {}

  /**
   * The page size that a client asked for, clamped to 1 to {@link #MAX_PAGE}; the maximum if null.
   */
  public static int pageSize(@Nullable Number asked) {
    return asked == null ? MAX_PAGE : (int) Math.max(1, Math.min(MAX_PAGE, asked.longValue()));
  }

  /** Parses a code as users type it, such as {@code 9,6,3} or {@code CORE(9,6,3)}. */
  public static Shape shape(String text) throws StoreException {
    Matcher parts = SHAPE.matcher(text.strip());
    if (!parts.matches()) {
      throw new StoreException.Invalid("'" + text + "' is not a code; give N,K,T, such as 9,6,3");
    }
    try {
      return new Shape(
          Integer.parseInt(parts.group(1)),
          Integer.parseInt(parts.group(2)),
          Integer.parseInt(parts.group(3)));
    } catch (IllegalArgumentException e) {
      throw new StoreException.Invalid(String.valueOf(e.getMessage()));
    }
  }

  public static void checkGeometry(Shape shape, long blockBytes) throws StoreException {
    if (blockBytes < CHUNK_BYTES || blockBytes > MAX_BLOCK_BYTES || blockBytes % CHUNK_BYTES != 0) {
      throw new StoreException.Invalid(
          "the block size must be a multiple of 4 KiB, from 4 KiB to 256 MiB, not " + blockBytes);
    }
    if (shape.n() * (shape.t() + 1) > MAX_GROUP_BLOCKS) {
      throw new StoreException.Invalid(
          shape
              + " has more than "
              + MAX_GROUP_BLOCKS
              + " blocks in a group, which are all open at once; lower N or T");
    }
  }

  public static void checkBucket(String bucket) throws StoreException {
    if (!BUCKET.matcher(bucket).matches()) {
      throw new StoreException.Invalid(
          "a bucket's name is 1 to 63 lower-case letters, digits, dots and hyphens, and starts with"
              + " a letter or digit");
    }
  }

  public static void checkName(String name) throws StoreException {
    byte[] bytes = name.getBytes(UTF_8);
    if (name.isEmpty() || bytes.length > MAX_NAME_BYTES) {
      throw new StoreException.Invalid(
          "an object's name is 1 to "
              + MAX_NAME_BYTES
              + " bytes of UTF-8; '"
              + name.substring(0, Math.min(40, name.length()))
              + (name.isEmpty() ? "" : "...")
              + "' has "
              + bytes.length);
    }
    if (name.indexOf(0) >= 0 || !new String(bytes, UTF_8).equals(name)) {
      throw new StoreException.Invalid("an object's name must be valid Unicode with no NUL");
    }
  }

  /**
   * Refuses an object of {@code offset + length} bytes if that is too large. Neither argument may
   * be negative.
   */
  public static void checkSize(Settings settings, long offset, long length) throws StoreException {
    checkSize(maxObjectBytes(settings), offset, length);
  }

  public static void checkSize(long max, long offset, long length) throws StoreException {
    if (offset > max || length > max - offset) {
      throw new StoreException.Invalid("an object in this store holds at most " + max + " bytes");
    }
  }

  public static long maxObjectBytes(Settings settings) {
    return Math.min(MAX_OBJECT_BYTES, MAX_SPANS * settings.rowBytes());
  }
}
