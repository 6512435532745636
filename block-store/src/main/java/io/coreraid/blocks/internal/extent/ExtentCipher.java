package io.coreraid.blocks.internal.extent;

import static io.coreraid.blocks.internal.crypto.Sealer.TAG_BYTES;
import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.crypto.DataKey;
import io.coreraid.blocks.internal.crypto.Sealer;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * The encryption of one extent. Each chunk is sealed alone and keeps its place, so it can be read
 * alone. After the content come the salt, the chunks' tags, and the sealed {@link Footer}, whose
 * checksums would else tell of the content.
 */
public final class ExtentCipher {
  private static final long FOOTER_INDEX = -1;
  private static final byte[] NO_CONTEXT = {};
  private static final int WARMING_ROUNDS = 200;
  private static final int WARMING_CHUNKS = 32;

  private final Sealer sealer;
  private final byte[] tags;

  private ExtentCipher(Sealer sealer, byte[] tags) {
    this.sealer = sealer;
    this.tags = tags;
  }

  public static ExtentCipher forWriting(DataKey key, int contentBytes) {
    return new ExtentCipher(key.newSealer(), new byte[tagBytes(contentBytes)]);
  }

  /**
   * The JDK's cipher is very slow until it has been compiled. This brings that about on little
   * data, and is meant to run while a passphrase is being hashed.
   */
  public static void warmUp() {
    DataKey key = DataKey.generate();
    ByteBuffer bytes = ByteBuffer.allocateDirect(CHUNK_BYTES);
    for (int i = 0; i < WARMING_ROUNDS; i++) {
      ExtentCipher cipher = forWriting(key, WARMING_CHUNKS * CHUNK_BYTES);
      for (int index = 0; index < WARMING_CHUNKS; index++) {
        ByteBuffer chunk = bytes.slice(0, index == 0 ? CHUNK_BYTES : 64 + index);
        cipher.encrypt(index, chunk, chunk);
        try {
          cipher.decrypt(index, chunk);
        } catch (StoreException e) {
          throw new IllegalStateException(e);
        }
      }
    }
  }

  /** What encryption adds to an extent. */
  public static int extraBytes(int contentBytes) {
    return DataKey.SALT_BYTES + tagBytes(contentBytes) + TAG_BYTES;
  }

  /** Reads what follows an encrypted extent's content; see {@link Footer#parse}. */
  public static Footer openFooter(DataKey key, byte[] stored, long store, Extent extent)
      throws StoreException {
    int end = DataKey.SALT_BYTES + tagBytes(extent.contentBytes());
    if (stored.length < end) {
      throw new StoreException.Corrupt("the footer of " + extent.id().path() + " is too short");
    }
    ExtentCipher cipher =
        new ExtentCipher(
            key.sealerFor(Arrays.copyOf(stored, DataKey.SALT_BYTES)),
            Arrays.copyOfRange(stored, DataKey.SALT_BYTES, end));
    byte[] plain =
        cipher.sealer.open(
            FOOTER_INDEX, cipher.tags, Arrays.copyOfRange(stored, end, stored.length));
    return Footer.parse(plain, store, extent).with(cipher);
  }

  /** Call it once, after the last chunk. */
  public byte[] sealFooter(byte[] plain) {
    return new WireWriter()
        .raw(sealer.salt())
        .raw(tags)
        .raw(sealer.seal(FOOTER_INDEX, tags, plain))
        .toBytes();
  }

  /** Encrypts the extent's chunks from its {@code first} on. Each may be encrypted only once. */
  public void encrypt(int first, ByteBuffer from, ByteBuffer into) {
    byte[] plain = new byte[CHUNK_BYTES];
    byte[] sealed = new byte[CHUNK_BYTES + TAG_BYTES];
    for (int at = 0, index = first; at < from.limit(); at += CHUNK_BYTES, index++) {
      int length = Math.min(CHUNK_BYTES, from.limit() - at);
      from.get(at, plain, 0, length);
      sealer.seal(index, NO_CONTEXT, plain, length, sealed);
      into.put(at, sealed, 0, length);
      System.arraycopy(sealed, length, tags, index * TAG_BYTES, TAG_BYTES);
    }
  }

  /**
   * Decrypts in place the extent's chunks from its {@code first} on, and throws if one was altered.
   */
  void decrypt(int first, ByteBuffer bytes) throws StoreException {
    byte[] plain = new byte[CHUNK_BYTES];
    byte[] sealed = new byte[CHUNK_BYTES + TAG_BYTES];
    for (int at = 0, index = first; at < bytes.limit(); at += CHUNK_BYTES, index++) {
      int length = Math.min(CHUNK_BYTES, bytes.limit() - at);
      bytes.get(at, sealed, 0, length);
      System.arraycopy(tags, index * TAG_BYTES, sealed, length, TAG_BYTES);
      sealer.open(index, NO_CONTEXT, sealed, length, plain);
      bytes.put(at, plain, 0, length);
    }
  }

  private static int tagBytes(int contentBytes) {
    return Checksums.chunks(contentBytes) * TAG_BYTES;
  }
}
