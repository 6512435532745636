package io.coreraid.blocks.internal.crypto;

import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.SecureRandom;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;

/**
 * A store's secret. It encrypts nothing itself: each extent and each record of the journal has a
 * key of its own, derived from this one and a random salt. So no counter has to outlast a crash or
 * a restore from a backup, and a nonce is only a position within what was sealed. Thread-safe.
 */
public final class DataKey {
  public static final int BYTES = 32;
  public static final int SALT_BYTES = 16;

  private static final String HMAC = "HmacSHA256";
  private static final SecureRandom RANDOM = new SecureRandom();

  private final SecretKeySpec secret;

  public DataKey(byte[] bytes) {
    secret = new SecretKeySpec(bytes, HMAC);
  }

  public static DataKey generate() {
    return new DataKey(random(BYTES));
  }

  public static byte[] random(int count) {
    byte[] bytes = new byte[count];
    RANDOM.nextBytes(bytes);
    return bytes;
  }

  public byte[] bytes() {
    return secret.getEncoded();
  }

  /** Tells keys apart, and says nothing of them. It is never 0. */
  public long id() {
    return ByteBuffer.wrap(derive(new byte[0])).getLong() | 1;
  }

  /** For writing. */
  public Sealer newSealer() {
    return sealerFor(random(SALT_BYTES));
  }

  /** For reading what was sealed under this salt. */
  public Sealer sealerFor(byte[] salt) {
    return new Sealer(salt, new SecretKeySpec(derive(salt), "AES"));
  }

  private byte[] derive(byte[] salt) {
    try {
      Mac mac = Mac.getInstance(HMAC);
      mac.init(secret);
      return mac.doFinal(salt);
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }
}
