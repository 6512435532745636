package io.coreraid.hadoop;

import io.coreraid.client.internal.remote.RemoteFiles;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.CompositeCrcFileChecksum;
import org.apache.hadoop.fs.FileChecksum;
import org.apache.hadoop.util.DataChecksum;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A file's checksum in the form that HDFS gives with {@code
 * dfs.checksum.combine.mode=COMPOSITE_CRC}.
 */
final class CompositeChecksum {
  private static final Logger LOG = LoggerFactory.getLogger(Session.LOGGER);
  private static final String MODE = "dfs.checksum.combine.mode";
  private static final int BYTES_PER_CRC = 512;
  private static final AtomicBoolean WARNED = new AtomicBoolean();

  private CompositeChecksum() {}

  /** Null for DistCp while HDFS gives another form, since it would take every copy for corrupt. */
  static @Nullable FileChecksum of(RemoteFiles files, String name, long length, Configuration conf)
      throws IOException {
    if (!conf.getTrimmed(MODE, "").equalsIgnoreCase("COMPOSITE_CRC")
        && StackWalker.getInstance()
            .walk(
                frames ->
                    frames.anyMatch(
                        frame -> frame.getClassName().startsWith("org.apache.hadoop.tools.")))) {
      if (!WARNED.getAndSet(true)) {
        LOG.warn("DistCp compares no checksums with coreraid://; give it -D{}=COMPOSITE_CRC", MODE);
      }
      return null;
    }
    return new CompositeCrcFileChecksum(
        files.checksum(name, length), DataChecksum.Type.CRC32C, BYTES_PER_CRC);
  }
}
