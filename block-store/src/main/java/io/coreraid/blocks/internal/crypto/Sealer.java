package io.coreraid.blocks.internal.crypto;

import io.coreraid.error.StoreException;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import javax.crypto.AEADBadTagException;
import javax.crypto.Cipher;
import javax.crypto.SecretKey;
import javax.crypto.spec.GCMParameterSpec;

/**
 * AES-256-GCM under a key that serves one file or extent. Each index may be sealed once.
 * Thread-safe.
 */
public final class Sealer {
  public static final int TAG_BYTES = 16;

  private static final int NONCE_BYTES = 12;
  private static final ThreadLocal<Cipher> CIPHER = ThreadLocal.withInitial(Sealer::newCipher);

  private final byte[] salt;
  private final SecretKey key;

  Sealer(byte[] salt, SecretKey key) {
    this.salt = salt;
    this.key = key;
  }

  /** What a reader needs besides the data key. It is stored in the clear. */
  public byte[] salt() {
    return salt.clone();
  }

  /** Returns the ciphertext and then the tag, which also covers {@code context}. */
  public byte[] seal(long index, byte[] context, byte[] plain) {
    byte[] sealed = new byte[plain.length + TAG_BYTES];
    seal(index, context, plain, plain.length, sealed);
    return sealed;
  }

  public void seal(long index, byte[] context, byte[] plain, int length, byte[] sealed) {
    try {
      start(Cipher.ENCRYPT_MODE, index, context).doFinal(plain, 0, length, sealed);
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }

  /** Throws unless every byte, the index and the context are as they were sealed. */
  public byte[] open(long index, byte[] context, byte[] sealed) throws StoreException {
    if (sealed.length < TAG_BYTES) {
      throw altered();
    }
    byte[] plain = new byte[sealed.length - TAG_BYTES];
    open(index, context, sealed, plain.length, plain);
    return plain;
  }

  /** {@code length} is that of the plain text. */
  public void open(long index, byte[] context, byte[] sealed, int length, byte[] plain)
      throws StoreException {
    try {
      start(Cipher.DECRYPT_MODE, index, context).doFinal(sealed, 0, length + TAG_BYTES, plain);
    } catch (AEADBadTagException e) {
      throw altered();
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }

  private Cipher start(int mode, long index, byte[] context) throws GeneralSecurityException {
    Cipher cipher = CIPHER.get();
    cipher.init(
        mode,
        key,
        new GCMParameterSpec(
            8 * TAG_BYTES, ByteBuffer.allocate(NONCE_BYTES).putLong(index).array()));
    if (context.length > 0) {
      cipher.updateAAD(context);
    }
    return cipher;
  }

  private static StoreException altered() {
    return new StoreException.Corrupt("encrypted bytes are not as they were written");
  }

  private static Cipher newCipher() {
    try {
      return Cipher.getInstance("AES/GCM/NoPadding");
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }
}
