package io.coreraid.hadoop;

import java.io.IOException;
import java.net.URI;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FilterFileSystem;
import org.apache.hadoop.fs.Path;

/**
 * {@code coreraid://BUCKET/path}. Names and writes go through the RaidNode at {@code
 * fs.coreraid.endpoint}; on HDFS, reads go straight to the DataNodes. Owners and permissions are
 * kept, but not enforced. Thread-safe.
 *
 * <p>Hadoop loads this class whichever file system it wants, so it is compiled for Java 8, and
 * loads no other of ours until it is initialised.
 */
public final class CoreRaidFileSystem extends FilterFileSystem {
  @Override
  public String getScheme() {
    return "coreraid";
  }

  @Override
  public void initialize(URI name, Configuration conf) throws IOException {
    try {
      fs = Bucket.create();
    } catch (UnsupportedClassVersionError e) {
      throw new IOException(
          "coreraid:// needs Java 17 or newer, and this is Java "
              + System.getProperty("java.version"),
          e);
    }
    super.initialize(name, conf);
  }

  /**
   * Overwrites a range of a file in one atomic step, at a cost that follows the range and not the
   * file. The range may run past the end, but not start past it.
   */
  public void update(Path path, long position, byte[] bytes, int offset, int length)
      throws IOException {
    ((BucketFileSystem) fs).update(path, position, bytes, offset, length);
  }

  @Override
  public void close() throws IOException {
    if (fs != null) {
      super.close();
    }
  }

  /** Verifying this code loads the file system's class, so it stands apart. */
  private static final class Bucket {
    static FileSystem create() {
      return new BucketFileSystem();
    }
  }
}
