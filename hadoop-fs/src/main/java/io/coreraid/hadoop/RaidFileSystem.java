package io.coreraid.hadoop;

import java.io.IOException;
import java.net.URI;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * HDFS, with reads that decode around lost and corrupt blocks of files that are protected in place.
 * Set it as {@code fs.hdfs.impl}. Everything else is HDFS's own. Thread-safe. It is compiled for
 * Java 8, where it warns and is plain HDFS.
 */
public final class RaidFileSystem extends DistributedFileSystem {
  private static final Logger LOG = LoggerFactory.getLogger(RaidFileSystem.class);

  /** Null on an older Java. */
  private @Nullable ParityLookup parityLookup;

  private volatile boolean verifying = true;

  @Override
  public void initialize(URI uri, Configuration conf) throws IOException {
    String underlying =
        conf.getTrimmed("fs.raid.underlyingfs.impl", DistributedFileSystem.class.getName());
    if (!underlying.equals(DistributedFileSystem.class.getName())) {
      throw new IOException(
          "fs.raid.underlyingfs.impl is "
              + underlying
              + ", but only DistributedFileSystem can be wrapped");
    }
    super.initialize(uri, conf);
    try {
      parityLookup = ParityLookup.connect(getUri(), conf);
    } catch (UnsupportedClassVersionError e) {
      LOG.warn("Reads will not decode around lost blocks, since that needs Java 17 or newer");
    }
  }

  @Override
  public FSDataInputStream open(Path path, int bufferSize) throws IOException {
    Path full = makeQualified(path);
    return parityLookup != null && verifying
        ? parityLookup.open(full, bufferSize, () -> super.open(full, bufferSize))
        : super.open(full, bufferSize);
  }

  /**
   * Turning checksums off also turns decoding off for files opened afterwards, since the caller
   * wants the bytes as they are stored.
   */
  @Override
  public void setVerifyChecksum(boolean verify) {
    verifying = verify;
    super.setVerifyChecksum(verify);
  }

  @Override
  public void close() throws IOException {
    try (ParityLookup closing = parityLookup) {
      super.close();
    }
  }
}
