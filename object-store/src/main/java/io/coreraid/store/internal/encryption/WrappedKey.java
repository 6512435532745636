package io.coreraid.store.internal.encryption;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.crypto.DataKey;
import io.coreraid.blocks.internal.crypto.Sealer;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.io.Format;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.NodeFiles;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.text.Normalizer;
import java.util.Arrays;
import java.util.Optional;
import org.bouncycastle.crypto.generators.Argon2BytesGenerator;
import org.bouncycastle.crypto.params.Argon2Parameters;
import org.jspecify.annotations.Nullable;

/**
 * A data key, encrypted under a key that Argon2id derives from a passphrase. It is the file {@code
 * key} in the store's directory, and on each node that keeps a log.
 */
public final class WrappedKey {
  public static final String FILE = "key";

  private static final int MAGIC = 0x43524B59;
  private static final int MAX_FILE_BYTES = 4096;
  private static final int MAX_KIBIBYTES = 1 << 20;
  private static final int MAX_PASSES = 64;

  /** What each guess at the passphrase costs. */
  public record Cost(int kibibytes, int passes, int lanes) {
    /** RFC 9106's second recommendation. */
    public static final Cost USUAL = new Cost(64 << 10, 3, 4);
  }

  private final byte[] file;
  private final long id;
  private final long generation;
  private final Cost cost;
  private final byte[] salt;
  private final byte[] sealed;

  private WrappedKey(byte[] file) throws StoreException {
    int end = file.length - Integer.BYTES;
    if (end < 0 || ByteBuffer.wrap(file).getInt(end) != Checksums.of(file, 0, end)) {
      throw new StoreException.Corrupt("the key file is damaged");
    }
    WireReader in = new WireReader(file);
    in.check(in.int32() == MAGIC);
    Format.require(in.number(), "the key file");
    this.file = file;
    id = in.int64();
    generation = in.number();
    cost =
        new Cost(
            (int) in.number(MAX_KIBIBYTES),
            (int) in.number(MAX_PASSES),
            (int) in.number(MAX_PASSES));
    in.check(cost.passes > 0 && cost.lanes > 0);
    salt = in.bytes();
    sealed = in.bytes();
  }

  /** {@code generation} counts the changes of the passphrase. */
  public static WrappedKey of(DataKey key, String passphrase, Cost cost, long generation)
      throws StoreException {
    byte[] salt = DataKey.random(DataKey.SALT_BYTES);
    WireWriter out = new WireWriter().int32(MAGIC).number(Format.VERSION).int64(key.id());
    out.number(generation)
        .number(cost.kibibytes)
        .number(cost.passes)
        .number(cost.lanes)
        .bytes(salt);
    out.bytes(sealerFor(passphrase, cost, salt).seal(0, new byte[0], key.bytes()));
    return new WrappedKey(out.int32(Checksums.of(out.toBytes(), 0, out.size())).toBytes());
  }

  /** Empty if the file is absent or damaged. */
  public static Optional<WrappedKey> in(Node node) throws IOException {
    long size = node.size(FILE);
    if (size < 0 || size > MAX_FILE_BYTES) {
      return Optional.empty();
    }
    byte[] file = new byte[(int) size];
    try (Node.Input input = node.open(FILE)) {
      input.read(0, ByteBuffer.wrap(file));
      return Optional.of(new WrappedKey(file));
    } catch (StoreException.Corrupt e) {
      return Optional.empty();
    }
  }

  public long id() {
    return id;
  }

  public long generation() {
    return generation;
  }

  /** Empty if the passphrase is wrong. */
  public Optional<DataKey> unwrap(String passphrase) throws StoreException {
    Sealer sealer = sealerFor(passphrase, cost, salt);
    try {
      return Optional.of(new DataKey(sealer.open(0, new byte[0], sealed)))
          .filter(key -> key.id() == id);
    } catch (StoreException e) {
      return Optional.empty();
    }
  }

  /**
   * Writes it durably, unless it is there. A stale copy never replaces one with a later passphrase.
   */
  public void copyTo(Node node) throws IOException {
    if (in(node)
        .filter(there -> there.equals(this) || (there.id == id && there.generation > generation))
        .isEmpty()) {
      NodeFiles.publish(node, FILE, file);
    }
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof WrappedKey key && Arrays.equals(file, key.file);
  }

  @Override
  public int hashCode() {
    return Arrays.hashCode(file);
  }

  /**
   * Keyboards differ in how they compose accents, and editors leave spaces and line breaks that
   * nobody sees, so the passphrase is normalised and trimmed.
   */
  private static Sealer sealerFor(String given, Cost cost, byte[] salt) throws StoreException {
    String passphrase = given.trim();
    if (passphrase.isEmpty()) {
      throw new StoreException.Invalid("the passphrase is empty");
    }
    Argon2BytesGenerator argon = new Argon2BytesGenerator();
    argon.init(
        new Argon2Parameters.Builder(Argon2Parameters.ARGON2_id)
            .withVersion(Argon2Parameters.ARGON2_VERSION_13)
            .withMemoryAsKB(cost.kibibytes)
            .withIterations(cost.passes)
            .withParallelism(cost.lanes)
            .withSalt(salt)
            .build());
    byte[] derived = new byte[DataKey.BYTES];
    argon.generateBytes(
        Normalizer.normalize(passphrase, Normalizer.Form.NFC).getBytes(UTF_8), derived);
    return new DataKey(derived).sealerFor(salt);
  }
}
