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
import java.util.List;

/** One block as its own node has it, checked all the way up to the catalog's checksum. */
final class BlockReader implements BlockInput {
  private final BlockIo io;
  private final List<ExtentFile> files = new ArrayList<>();

  // For each chunk: its checksum, the newest extent that holds it, and its index there.
  private final int[] table;
  private final int[] owner;
  private final int[] index;

  BlockReader(BlockIo io, Block block) throws IOException {
    this.io = io;
    table = new int[Checksums.chunks(block.length())];
    owner = new int[table.length];
    index = new int[table.length];
    try {
      for (Extent extent : block.extents()) {
        ExtentFile file = ExtentFile.open(io.node(block.node()), io.store(), extent);
        files.add(file);
        int[] chunks = extent.chunks();
        for (int i = 0; i < chunks.length; i++) {
          table[chunks[i]] = file.checksum(i);
          owner[chunks[i]] = files.size() - 1;
          index[chunks[i]] = i;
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
      while (next * CHUNK_BYTES < range.end() && owner[next] == owner[first]) {
        next++;
      }
      int length = Math.min(next * CHUNK_BYTES, range.end()) - at;
      io.countRead(length);
      files.get(owner[first]).read(index[first], into, at - range.start(), length);
      at += length;
    }
  }

  @Override
  public void close() {
    for (ExtentFile file : files) {
      try {
        file.close();
      } catch (IOException e) {
        // All that was read from it has been verified.
      }
    }
  }
}
