package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.io.Digests;
import java.security.MessageDigest;
import java.util.Collections;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.random.RandomGenerator;

/**
 * What is kept with an object besides its content.
 *
 * @param etag without quotes. It changes whenever the content does, and is the content's MD5 only
 *     if it has no hyphen
 * @param fields HTTP headers by their lower-case names
 */
public record Metadata(String etag, Map<String, String> fields, UserAttributes userAttributes) {
  /** The prefix of the fields that hold S3 user metadata. */
  public static final String USER = "x-amz-meta-";

  /** The prefix of the fields that hold what a file system keeps, such as the owner. */
  public static final String FILE = ":fs-";

  /** The field with the sizes of the parts that the object was uploaded in, separated by commas. */
  public static final String PARTS = "parts";

  /** The field with the bucket that a piece or a part of an unfinished upload is meant for. */
  public static final String TARGET_BUCKET = ":owner";

  /** The field with the id of the multipart upload that made the object. */
  public static final String UPLOAD = "upload";

  /** The field that makes an empty object a symbolic link, and holds the link's target. */
  public static final String LINK = FILE + "link";

  /** The field with the hashes of the content's segments, by which a sync finds what differs. */
  public static final String DIGESTS = FILE + "digests";

  /** The prefix of the fields that hold S3's tags. */
  public static final String TAG = ":tag-";

  /** When a rename in a versioned bucket gave the object its name, in microseconds since 1970. */
  public static final String MOVED = ":moved";

  public Metadata {
    fields = Collections.unmodifiableMap(new TreeMap<>(fields));
  }

  public Metadata(String etag, Map<String, String> fields) {
    this(etag, fields, UserAttributes.NONE);
  }

  /**
   * A copy with these user attributes, less any whose key is taken by a tag or a field of S3 user
   * metadata.
   */
  public Metadata with(UserAttributes others) {
    Map<String, AttributeValue> attributes = new HashMap<>(others.attributes());
    fields.keySet().forEach(field -> UserAttributes.keyOf(field).ifPresent(attributes::remove));
    return new Metadata(etag, fields, new UserAttributes(attributes, others.collections()));
  }

  public SortedMap<String, String> tags() {
    SortedMap<String, String> tags = new TreeMap<>();
    fields.forEach(
        (field, value) -> {
          if (field.startsWith(TAG)) {
            tags.put(field.substring(TAG.length()), value);
          }
        });
    return tags;
  }

  /** A copy in which the fields with a prefix are replaced by others. */
  public Metadata replacing(String prefix, Map<String, String> others) {
    Map<String, String> all = new HashMap<>(fields);
    all.keySet().removeIf(field -> field.startsWith(prefix));
    all.putAll(others);
    return new Metadata(etag, all).with(userAttributes);
  }

  /**
   * Metadata with a random ETag, for content that was not hashed. The ETag has the multipart form,
   * which S3 clients do not verify.
   */
  public static Metadata unhashed(RandomGenerator random) {
    HexFormat hex = HexFormat.of();
    return new Metadata(
        hex.toHexDigits(random.nextLong()) + hex.toHexDigits(random.nextLong()) + "-1", Map.of());
  }

  public static Metadata hashed(byte[] content) {
    MessageDigest md5 = Digests.named("MD5");
    md5.update(content);
    return hashed(md5);
  }

  public static Metadata hashed(MessageDigest md5) {
    return new Metadata(HexFormat.of().formatHex(md5.digest()), Map.of());
  }

  /**
   * Metadata for an entry that was stored with no ETag. The ETag is a hash of the entry's bytes.
   */
  static Metadata derivedFrom(byte[] entry) {
    return new Metadata(hashed(entry).etag + "-1", Map.of());
  }

  /**
   * Whether a field becomes false when the content changes. That includes the MD5 that rclone keeps
   * in user metadata.
   */
  public static boolean describesContent(String field) {
    return field.startsWith("x-amz-checksum-")
        || field.equals(PARTS)
        || field.equals(UPLOAD)
        || field.equals(LINK)
        || field.equals(DIGESTS)
        || field.equals("x-amz-meta-md5chksum");
  }

  /**
   * The metadata after an edit in place: a new ETag, and no field that describes the old content.
   */
  public Metadata afterEdit(RandomGenerator random) {
    Map<String, String> kept = new TreeMap<>(fields);
    kept.keySet().removeIf(Metadata::describesContent);
    return new Metadata(unhashed(random).etag, kept, userAttributes);
  }
}
