package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.extent.Footer;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What operations may share of their extents: the footers that were used last, open files, and on a
 * cluster the bytes of recent small extents. A footer gets here from its writer, or once its block
 * has matched the catalog's checksum. An extent never changes and its name is never used again, so
 * no footer is ever out of date. Thread-safe.
 */
public final class ExtentCache {
  private static final int ENTRY_BYTES = 200;
  private static final int OWN_BYTES = 4 << 20;
  private static final int OWN_FILES = 24;

  private final Map<ExtentId, Footer> footers = new LinkedHashMap<>(16, 0.75f, true);
  private final OpenFiles files;
  private final RecentExtents recent;
  private final long maxBytes;
  private long bytes;

  /** For one operation. It keeps no file open. */
  public ExtentCache() {
    this(OWN_BYTES, 0);
  }

  /** Footers and recent extents may each take {@code maxBytes}. */
  public ExtentCache(long maxBytes, int maxOpenFiles) {
    this.maxBytes = maxBytes;
    files = new OpenFiles(maxOpenFiles);
    recent = new RecentExtents(maxBytes);
  }

  /** For one operation that ends with {@link #closeFiles}. */
  public static ExtentCache keepingFiles() {
    return new ExtentCache(OWN_BYTES, OWN_FILES);
  }

  /** Closes the files, each once its readers are done, and forgets their lengths. */
  public void closeFiles() {
    files.clear();
  }

  OpenFiles files() {
    return files;
  }

  RecentExtents recent() {
    return recent;
  }

  synchronized @Nullable Footer find(ExtentId id) {
    return footers.get(id);
  }

  synchronized void keep(ExtentId id, Footer footer) {
    bytes += footers.put(id, footer) == null ? weight(footer) : 0;
    for (Iterator<Footer> oldest = footers.values().iterator(); bytes > maxBytes; oldest.remove()) {
      bytes -= weight(oldest.next());
    }
  }

  /** Makes room, for an extent that a later one hides. */
  synchronized void forget(ExtentId id) {
    Footer footer = footers.remove(id);
    bytes -= footer == null ? 0 : weight(footer);
  }

  private static long weight(Footer footer) {
    return ENTRY_BYTES + footer.tableBytes();
  }
}
