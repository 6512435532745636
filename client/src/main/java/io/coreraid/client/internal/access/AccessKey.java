package io.coreraid.client.internal.access;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.files.TextFile;
import java.io.IOException;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * An access key's id and secret. {@code toString} leaves the secret out.
 *
 * @param allow what it is limited to, each {@code BUCKET} or {@code BUCKET/PREFIX}; null if it
 *     covers the store
 */
public record AccessKey(
    String accessKey, String secretKey, boolean readOnly, @Nullable List<String> allow) {
  /** Stands for a caller with no key. */
  public static final AccessKey ANONYMOUS = new AccessKey("", "", true, List.of());

  private static final int MAX_ALLOWED = 100;
  private static final String ALLOW = "coreraid_allow_";
  private static final SecureRandom RANDOM = new SecureRandom();
  private static final String ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";
  private static final String ID = "aws_access_key_id";
  private static final String SECRET = "aws_secret_access_key";
  private static final String READ_ONLY = "coreraid_read_only";

  public AccessKey(String accessKey, String secretKey, boolean readOnly) {
    this(accessKey, secretKey, readOnly, null);
  }

  /**
   * Makes a random key of letters and digits only, so that it needs no quoting. The secret has 200
   * random bits.
   */
  public static AccessKey generate(boolean readOnly) {
    return new AccessKey("CR" + random(18), random(40), readOnly);
  }

  /**
   * Reads an AWS credentials file with one profile. The key is read-only unless the file has {@code
   * coreraid_read_only = false}.
   */
  public static AccessKey read(Path file) throws IOException {
    return parse(TextFile.text(file), file);
  }

  /** Like {@link #read}, for text that has been read from the file. */
  public static AccessKey parse(String text, Path file) throws StoreException {
    Map<String, String> fields = new HashMap<>();
    for (TextFile.Line line : TextFile.parse(text, file)) {
      if (line.value() != null && fields.put(line.key(), line.value()) != null) {
        throw new StoreException.Invalid(file + ":" + line.number() + ": a key file holds one key");
      }
    }
    String id = fields.getOrDefault(ID, "");
    String secret = fields.getOrDefault(SECRET, "");
    if (id.isEmpty() || secret.isEmpty()) {
      throw new StoreException.Invalid(
          file + " is not a key file, which has " + ID + " and " + SECRET);
    }
    List<String> allow = new ArrayList<>();
    for (TextFile.Line line : TextFile.parse(text, file)) {
      // A limit that is mistyped must not leave the key with none.
      if (line.key().toLowerCase(Locale.ROOT).startsWith("coreraid")
          && !line.key().equals(READ_ONLY)) {
        allow.add(
            Optional.ofNullable(line.value())
                .filter(value -> line.key().matches(ALLOW + "\\d+"))
                .flatMap(value -> Urls.decode(new String(value.getBytes(UTF_8), ISO_8859_1)))
                .orElseThrow(
                    () ->
                        new StoreException.Invalid(
                            file
                                + ":"
                                + line.number()
                                + ": expected "
                                + ALLOW
                                + "1 = BUCKET/PREFIX, percent-encoded")));
      }
    }
    return new AccessKey(id, secret, !fields.getOrDefault(READ_ONLY, "").equalsIgnoreCase("false"))
        .limitedTo(allow.isEmpty() ? null : allow);
  }

  /** This key for those buckets and prefixes alone; or, given null, for the whole store. */
  public AccessKey limitedTo(@Nullable List<String> places) throws StoreException {
    if (places != null && (places.isEmpty() || places.size() > MAX_ALLOWED)) {
      throw new StoreException.Invalid(
          "a key can be limited to 1 to " + MAX_ALLOWED + " buckets or prefixes");
    }
    for (String place : Objects.requireNonNullElse(places, List.<String>of())) {
      String[] parts = place.split("/", 2);
      Limits.checkBucket(parts[0]);
      if (parts.length == 2 && !parts[1].isEmpty()) {
        Limits.checkName(parts[1]);
        if (parts[1].endsWith("*")) {
          throw new StoreException.Invalid("'" + place + "' is a prefix, so leave out its *");
        }
      }
    }
    return new AccessKey(accessKey, secretKey, readOnly, places);
  }

  public boolean isAnonymous() {
    return accessKey.isEmpty();
  }

  public boolean isLimited() {
    return allow != null;
  }

  public boolean administers() {
    return !readOnly && allow == null;
  }

  /** Whether it reaches this name, and so every name that starts with it. */
  public boolean covers(String bucket, String name) {
    return allow == null || prefixesIn(bucket).anyMatch(name::startsWith);
  }

  /** Whether it reaches any name in the bucket. */
  public boolean sees(String bucket) {
    return allow == null || prefixesIn(bucket).findAny().isPresent();
  }

  private Stream<String> prefixesIn(String bucket) {
    return requireNonNull(allow).stream()
        .map(place -> place.split("/", 2))
        .filter(parts -> parts[0].equals(bucket))
        .map(parts -> parts.length == 2 ? parts[1] : "");
  }

  /** Returns the key as the text of an AWS credentials file, secret included. */
  public String toFile() {
    StringBuilder text = new StringBuilder("[default]\n");
    text.append(ID + " = " + accessKey + "\n" + SECRET + " = " + secretKey + "\n");
    text.append(READ_ONLY + " = " + readOnly + "\n");
    for (int i = 0; allow != null && i < allow.size(); i++) {
      text.append(ALLOW + (i + 1) + " = " + Urls.encodePath(allow.get(i)) + "\n");
    }
    return text.toString();
  }

  @Override
  public String toString() {
    return accessKey;
  }

  private static String random(int length) {
    StringBuilder text = new StringBuilder();
    RANDOM.ints(length, 0, ALPHABET.length()).forEach(index -> text.append(ALPHABET.charAt(index)));
    return text.toString();
  }
}
