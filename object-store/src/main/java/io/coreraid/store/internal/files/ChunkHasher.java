package io.coreraid.store.internal.files;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Digests;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.Arrays;

/**
 * Hashes a stream in chunks of 4 KiB. A hash is the first 16 bytes of a SHA-256. The store's own
 * CRCs will not do to compare files, since different bytes can have the same CRC.
 */
public final class ChunkHasher extends BulkOutput {
  public static final int HASH_BYTES = 16;

  private static final byte[] ZEROS = new byte[CHUNK_BYTES];
  private static final byte[] HASH_OF_ZEROS = Digests.named("SHA-256").digest(ZEROS);

  private final MessageDigest sha = Digests.named("SHA-256");
  private final OutputStream hashes;
  private final byte[] chunk = new byte[CHUNK_BYTES];
  private int filled;

  public ChunkHasher(OutputStream hashes) {
    this.hashes = hashes;
  }

  @Override
  public void write(ByteBuffer bytes) throws IOException {
    for (int done = 0, count; done < bytes.limit(); done += count) {
      count = Math.min(bytes.limit() - done, CHUNK_BYTES - filled);
      bytes.get(done, chunk, filled, count);
      filled += count;
      if (filled == CHUNK_BYTES) {
        endChunk();
      }
    }
  }

  /** Hashes the last chunk, if it is short. */
  @Override
  public void close() throws IOException {
    if (filled > 0) {
      endChunk();
    }
  }

  private void endChunk() throws IOException {
    if (filled == CHUNK_BYTES && Arrays.equals(chunk, ZEROS)) {
      hashes.write(HASH_OF_ZEROS, 0, HASH_BYTES);
    } else {
      sha.update(chunk, 0, filled);
      hashes.write(sha.digest(), 0, HASH_BYTES);
    }
    filled = 0;
  }
}
