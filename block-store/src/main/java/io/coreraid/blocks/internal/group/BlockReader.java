package io.coreraid.blocks.internal.group;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.ExtentFile;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * Reads one block from its extents. Chunks are checked against the extents' checksums, and those
 * against the block's checksum in the catalog.
 */
final class BlockReader implements BlockInput {
  private final BlockIo io;
  private final List<ExtentFile> files = new ArrayList<>();

  /** For each XOR patch, keyed by its index in {@code files}: the block's chunks that it covers. */
  private final Map<Integer, int[]> xorChunks = new TreeMap<>();

  // For each chunk of the block: its checksum, the index in files of the newest extent that
  // replaces it, and the chunk's index within that extent.
  private final int[] table;
  private final int[] extentOfChunk;
  private final int[] index;

  BlockReader(BlockIo io, Block block) throws IOException {
    this.io = io;
    table = new int[Checksums.chunks(block.length())];
    extentOfChunk = new int[table.length];
    index = new int[table.length];
    try {
      for (Extent extent : block.extents()) {
        ExtentFile file = ExtentFile.open(io.node(block.node()), io.store(), extent);
        files.add(file);
        int[] chunks = extent.chunks();
        for (int i = 0; i < chunks.length; i++) {
          int chunk = chunks[i];
          if (extent.xor()) {
            table[chunk] =
                Checksums.ofXor(
                    table[chunk],
                    file.checksum(i),
                    Math.min(CHUNK_BYTES, block.length() - chunk * CHUNK_BYTES));
          } else {
            table[chunk] = file.checksum(i);
            extentOfChunk[chunk] = files.size() - 1;
            index[chunk] = i;
          }
        }
        if (extent.xor()) {
          xorChunks.put(files.size() - 1, chunks);
        }
      }
      if (Checksums.ofBlock(table, block.length()) != block.checksum()) {
        throw new StoreException.Corrupt("the block is not the one that the catalog records");
      }
    } catch (IOException e) {
      close();
      throw e;
    }
  }

  @Override
  public int[] table() {
    return table;
  }

  @Override
  public void read(Range range, byte[] into) throws IOException {
    for (int at = range.start(); at < range.end(); ) {
      int first = at / CHUNK_BYTES;
      int next = first + 1;
      while (next * CHUNK_BYTES < range.end() && extentOfChunk[next] == extentOfChunk[first]) {
        next++;
      }
      int length = Math.min(next * CHUNK_BYTES, range.end()) - at;
      io.countRead(length);
      files.get(extentOfChunk[first]).read(index[first], into, at - range.start(), length);
      at += length;
    }
    for (Map.Entry<Integer, int[]> patch : xorChunks.entrySet()) {
      addPatch(patch.getKey(), patch.getValue(), range, into);
    }
  }

  /**
   * XORs a patch into {@code into}: the patch's chunks that lie in the range, and that no later
   * extent has replaced.
   */
  private void addPatch(int file, int[] chunks, Range range, byte[] into) throws IOException {
    int found = Arrays.binarySearch(chunks, range.start() / CHUNK_BYTES);
    for (int i = found < 0 ? -found - 1 : found;
        i < chunks.length && chunks[i] * CHUNK_BYTES < range.end(); ) {
      int first = i++;
      if (extentOfChunk[chunks[first]] > file) {
        continue;
      }
      while (i < chunks.length
          && chunks[i] == chunks[i - 1] + 1
          && chunks[i] * CHUNK_BYTES < range.end()
          && extentOfChunk[chunks[i]] < file) {
        i++;
      }
      int start = chunks[first] * CHUNK_BYTES;
      byte[] bytes = new byte[Math.min((i - first) * CHUNK_BYTES, range.end() - start)];
      io.countRead(bytes.length);
      files.get(file).read(first, bytes, 0, bytes.length);
      for (int at = 0; at < bytes.length; at++) {
        into[start - range.start() + at] ^= bytes[at];
      }
    }
  }

  @Override
  public void close() {
    for (ExtentFile file : files) {
      try {
        file.close();
      } catch (IOException e) {
        // A failed close is harmless: every byte read has been verified.
      }
    }
  }
}
