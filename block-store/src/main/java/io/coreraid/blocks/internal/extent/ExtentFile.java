package io.coreraid.blocks.internal.extent;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** An open extent whose footer has been checked. */
public final class ExtentFile implements Closeable {
  private final Node.Input input;
  private final int[] checksums;

  private ExtentFile(Node.Input input, int[] checksums) {
    this.input = input;
    this.checksums = checksums;
  }

  /** Throws unless the file is whole and is this very extent of this store. */
  public static ExtentFile open(Node node, long store, Extent extent) throws IOException {
    Node.Input input = node.open(extent.id().path());
    try {
      byte[] footer = new byte[(int) (extent.fileBytes() - extent.contentBytes())];
      input.read(extent.contentBytes(), footer, 0, footer.length);
      int[] checksums = new int[Checksums.chunks(extent.contentBytes())];
      ByteBuffer.wrap(footer).asIntBuffer().get(checksums);
      if (!Arrays.equals(footer, extent.footer(store, checksums))) {
        throw new StoreException.Corrupt("the footer of " + extent.id().path() + " is damaged");
      }
      return new ExtentFile(input, checksums);
    } catch (IOException e) {
      input.close();
      throw e;
    }
  }

  /** The checksum of the file's {@code index}th chunk. */
  public int checksum(int index) {
    return checksums[index];
  }

  /** Reads whole chunks from the file's {@code first} on, and throws unless they are as written. */
  public void read(int first, byte[] into, int offset, int length) throws IOException {
    input.read((long) first * CHUNK_BYTES, into, offset, length);
    for (int at = 0; at < length; at += CHUNK_BYTES) {
      if (Checksums.of(into, offset + at, Math.min(CHUNK_BYTES, length - at))
          != checksums[first + at / CHUNK_BYTES]) {
        throw new StoreException.Corrupt("a chunk does not match its checksum");
      }
    }
  }

  @Override
  public void close() throws IOException {
    input.close();
  }

  /** Ends an extent whose content has been written, given its block's table of checksums. */
  public static void writeFooter(Node.Output output, long store, Extent extent, int[] table)
      throws IOException {
    int[] checksums = extent.chunks();
    Arrays.setAll(checksums, i -> table[checksums[i]]);
    byte[] footer = extent.footer(store, checksums);
    output.write(footer, 0, footer.length);
  }
}
