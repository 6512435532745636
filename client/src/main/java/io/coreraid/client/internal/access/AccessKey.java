package io.coreraid.client.internal.access;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.files.TextFile;
import java.io.IOException;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.HashMap;
import java.util.Map;

/** An access key's id and secret. {@code toString} leaves the secret out. */
public record AccessKey(String accessKey, String secretKey, boolean readOnly) {
  private static final SecureRandom RANDOM = new SecureRandom();
  private static final String ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";
  private static final String ID = "aws_access_key_id";
  private static final String SECRET = "aws_secret_access_key";
  private static final String READ_ONLY = "coreraid_read_only";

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
    return new AccessKey(id, secret, !fields.getOrDefault(READ_ONLY, "").equalsIgnoreCase("false"));
  }

  /** Returns the key as the text of an AWS credentials file, secret included. */
  public String toFile() {
    return "[default]\n"
        + ID
        + " = "
        + accessKey
        + "\n"
        + SECRET
        + " = "
        + secretKey
        + "\n"
        + READ_ONLY
        + " = "
        + readOnly
        + "\n";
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
