package io.coreraid.store.internal.views;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupReader;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * An LRU cache of verified windows of blocks, for the {@code scan} view. A block's version is part
 * of the key, so a cached window is never out of date. Thread-safe.
 */
public final class ReadAhead {
  public static final int WINDOW_BYTES = 1 << 20;

  private static final long MAX_BYTES = Math.min(64 << 20, Runtime.getRuntime().maxMemory() / 16);

  private record Key(Block block, int start) {}

  private final Map<Key, byte[]> windows = new LinkedHashMap<>(16, 0.75f, true);
  private long bytes;

  /**
   * Copies a range of a block out of the cache, first reading any windows that are missing. Returns
   * false if a whole window cannot be read or cached; a direct read of the range may still succeed.
   */
  public boolean tryRead(BlockIo io, Group group, Cell cell, Range range, ByteBuffer into)
      throws IOException {
    Block block = group.block(cell);
    // An owed block has no extents, so two versions of it could have the same cache key.
    if (block.isOwed()) {
      return false;
    }
    for (int at = range.start(); at < range.end(); ) {
      Key key = new Key(block, at - at % WINDOW_BYTES);
      byte[] window = find(key);
      if (window == null) {
        Range whole = new Range(key.start, key.start + WINDOW_BYTES).clip(block.length());
        window = new byte[whole.length()];
        try (GroupReader reader = new GroupReader(io, group)) {
          reader.read(cell, whole, ByteBuffer.wrap(window));
        } catch (StoreException.DataLoss e) {
          return false;
        }
        keep(key, window);
      }
      int count = Math.min(range.end(), key.start + WINDOW_BYTES) - at;
      into.put(at - range.start(), window, at - key.start, count);
      at += count;
    }
    return true;
  }

  private synchronized byte @Nullable [] find(Key key) {
    return windows.get(key);
  }

  private synchronized void keep(Key key, byte[] window) {
    bytes += windows.put(key, window) == null ? weight(window) : 0;
    for (Iterator<byte[]> oldest = windows.values().iterator();
        bytes > MAX_BYTES;
        oldest.remove()) {
      bytes -= weight(oldest.next());
    }
  }

  /** A window counts as at least one chunk, to allow for the memory of its key. */
  private static int weight(byte[] window) {
    return Math.max(Checksums.CHUNK_BYTES, window.length);
  }
}
