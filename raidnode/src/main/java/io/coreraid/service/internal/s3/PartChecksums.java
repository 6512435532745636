package io.coreraid.service.internal.s3;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.protocol.XmlIn;
import io.coreraid.store.internal.catalog.ObjectEntry;
import java.security.MessageDigest;
import java.util.Base64;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Computes a multipart object's checksum: either a checksum of the parts' checksums (COMPOSITE) or,
 * for a CRC only, the checksum of all the bytes (FULL_OBJECT).
 */
final class PartChecksums {
  static final String ALGORITHM = ChecksumAlgorithm.PREFIX + "algorithm";
  static final String TYPE = ChecksumAlgorithm.PREFIX + "type";

  private static final String FULL = "FULL_OBJECT";
  private static final String COMPOSITE = "COMPOSITE";

  private PartChecksums() {}

  /** The algorithm and type that a new upload asks for, if any. */
  static Map<String, String> declaredBy(Call call) throws HttpError {
    ChecksumAlgorithm algorithm = algorithmOf(call.headers());
    String type = call.header(TYPE);
    if (algorithm == null && type == null) {
      return Map.of();
    }
    if (algorithm == null
        || (type != null && !type.equals(COMPOSITE) && !(type.equals(FULL) && algorithm.isCrc()))) {
      throw new HttpError(
          400, "InvalidRequest", "the checksum's type does not go with its algorithm");
    }
    return Map.of(
        ALGORITHM,
        algorithm.name(),
        TYPE,
        type != null ? type : algorithm == ChecksumAlgorithm.CRC64NVME ? FULL : COMPOSITE);
  }

  static @Nullable ChecksumAlgorithm algorithmOf(Map<String, String> fields) throws HttpError {
    String name = fields.get(ALGORITHM);
    return name == null ? null : ChecksumAlgorithm.named(name);
  }

  /**
   * Whether every checksum that the completion request lists for a part matches the stored part.
   */
  static boolean agree(XmlIn item, ObjectEntry part) {
    return item.children().stream()
        .filter(child -> child.name().startsWith("Checksum"))
        .allMatch(
            child ->
                child
                    .text()
                    .strip()
                    .equals(
                        part.metadata()
                            .fields()
                            .get(
                                ChecksumAlgorithm.PREFIX
                                    + child
                                        .name()
                                        .substring("Checksum".length())
                                        .toLowerCase(Locale.ROOT))));
  }

  /**
   * Returns the whole object's checksum as a metadata field, or an empty map if no algorithm was
   * chosen. Throws if the request gives a different checksum.
   */
  static Map<String, String> ofWhole(Call call, Map<String, String> upload, List<ObjectEntry> parts)
      throws HttpError {
    ChecksumAlgorithm declared = algorithmOf(upload);
    ChecksumAlgorithm algorithm = ChecksumAlgorithm.in(call.headers()).orElse(declared);
    if (algorithm == null) {
      return Map.of();
    }
    String type =
        upload.getOrDefault(
            TYPE, call.headers().getOrDefault(TYPE, algorithm.isCrc() ? FULL : COMPOSITE));
    if (!call.headers().getOrDefault(TYPE, type).equals(type)
        || (type.equals(FULL) && !algorithm.isCrc())) {
      throw new HttpError(400, "InvalidRequest", "the checksum's type is not the upload's");
    }
    String found = combine(algorithm, type.equals(FULL), parts);
    String whole = type.equals(FULL) ? found : found + "-" + parts.size();
    if (!List.of(found, whole).contains(call.headers().getOrDefault(algorithm.header(), whole))) {
      throw Hashes.mismatch(algorithm.header());
    }
    return Map.of(algorithm.header(), whole);
  }

  private static String combine(ChecksumAlgorithm algorithm, boolean full, List<ObjectEntry> parts)
      throws HttpError {
    MessageDigest composite = algorithm.newDigest();
    byte[] joined = {};
    for (ObjectEntry part : parts) {
      String text = part.metadata().fields().get(algorithm.header());
      if (text == null) {
        throw new HttpError(400, "InvalidRequest", "the parts were not uploaded with " + algorithm);
      }
      byte[] checksum = Base64.getDecoder().decode(text);
      composite.update(checksum);
      joined = full ? algorithm.join(joined, checksum, part.size()) : joined;
    }
    return Base64.getEncoder().encodeToString(full ? joined : composite.digest());
  }
}
