package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.node.Node;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The stored bytes of the small extents that were last written to or read from a cluster, which has
 * no page cache on this side of the network. They are verified at each use, like bytes from a node.
 * Thread-safe.
 */
final class RecentExtents {
  /** Up to this length, a call to a cluster costs more than the bytes that it moves. */
  private static final int MAX_EXTENT_BYTES = 132 << 10;

  private final Map<ExtentId, byte[]> extents = new LinkedHashMap<>(16, 0.75f, true);
  private final long maxBytes;
  private long bytes;

  RecentExtents(long maxBytes) {
    this.maxBytes = maxBytes;
  }

  static boolean takes(Node node, int storedBytes) {
    return !node.isLocal() && storedBytes <= MAX_EXTENT_BYTES;
  }

  synchronized byte @Nullable [] find(ExtentId id) {
    return extents.get(id);
  }

  synchronized void keep(ExtentId id, byte[] stored) {
    bytes += extents.put(id, stored) == null ? stored.length : 0;
    for (Iterator<byte[]> oldest = extents.values().iterator(); bytes > maxBytes; oldest.remove()) {
      bytes -= oldest.next().length;
    }
  }

  synchronized void forget(ExtentId id) {
    byte[] stored = extents.remove(id);
    bytes -= stored == null ? 0 : stored.length;
  }
}
