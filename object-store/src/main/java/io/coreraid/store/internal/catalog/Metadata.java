package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.io.Digests;
import java.util.Collections;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.Map;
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
  /** What the fields of a user's own start with. */
  public static final String USER = "x-amz-meta-";

  /** The sizes of the parts that the object was uploaded in, with commas between. */
  public static final String PARTS = "parts";

  /** The bucket that a piece or a part of an upload is meant for. */
  public static final String OWNER = ":owner";

  /** The id of that upload. */
  public static final String UPLOAD = "upload";

  public Metadata {
    fields = Collections.unmodifiableMap(new TreeMap<>(fields));
  }

  public Metadata(String etag, Map<String, String> fields) {
    this(etag, fields, UserAttributes.NONE);
  }

  /** The same with labels, but for the attributes whose keys a field has. */
  public Metadata with(UserAttributes others) {
    Map<String, AttributeValue> attributes = new HashMap<>(others.attributes());
    fields.keySet().forEach(field -> UserAttributes.keyOf(field).ifPresent(attributes::remove));
    return new Metadata(etag, fields, new UserAttributes(attributes, others.collections()));
  }

  /** For content that was not hashed. S3 clients know not to verify a tag of this form. */
  public static Metadata unhashed(RandomGenerator random) {
    HexFormat hex = HexFormat.of();
    return new Metadata(
        hex.toHexDigits(random.nextLong()) + hex.toHexDigits(random.nextLong()) + "-1", Map.of());
  }

  public static Metadata hashed(byte[] content) {
    return new Metadata(HexFormat.of().formatHex(Digests.named("MD5").digest(content)), Map.of());
  }

  /** For an entry that was stored with no tag. */
  static Metadata derivedFrom(byte[] entry) {
    return new Metadata(hashed(entry).etag + "-1", Map.of());
  }

  /** Whether a field is true only of the present content. rclone keeps an MD5 of its own. */
  public static boolean describesContent(String field) {
    return field.startsWith("x-amz-checksum-")
        || field.equals(PARTS)
        || field.equals(UPLOAD)
        || field.equals("x-amz-meta-md5chksum");
  }

  /** What is still true once the content has changed in place. */
  public Metadata afterEdit(RandomGenerator random) {
    Map<String, String> kept = new TreeMap<>(fields);
    kept.keySet().removeIf(Metadata::describesContent);
    return new Metadata(unhashed(random).etag, kept, userAttributes);
  }
}
