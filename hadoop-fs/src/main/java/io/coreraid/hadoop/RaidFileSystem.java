package io.coreraid.hadoop;

import static java.util.Objects.requireNonNull;

import io.coreraid.hdfs.internal.dfs.Hdfs;
import java.io.IOException;
import java.net.URI;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.hdfs.DFSInputStream;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.jspecify.annotations.Nullable;

/**
 * HDFS, with reads that decode around lost and corrupt blocks of files that are protected in place.
 * Set it as {@code fs.hdfs.impl}. Everything else is HDFS's own. Thread-safe.
 */
public final class RaidFileSystem extends DistributedFileSystem {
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
    parityLookup =
        new ParityLookup(
            Hdfs.connect(getUri() + conf.getTrimmed("fs.coreraid.store.dir", "/coreraid"), conf),
            conf);
  }

  @Override
  public FSDataInputStream open(org.apache.hadoop.fs.Path path, int bufferSize) throws IOException {
    ParityLookup known = requireNonNull(parityLookup, "the file system is not initialised");
    org.apache.hadoop.fs.Path full = makeQualified(path);
    if (verifying) {
      FSDataInputStream failFast =
          known
              .hdfs()
              .fs()
              .open(new org.apache.hadoop.fs.Path(null, null, full.toUri().getPath()), bufferSize);
      // Encrypted and striped files have streams of their own, and no parity of ours.
      if (failFast.getWrappedStream() instanceof DFSInputStream plain
          && plain.getClass() == DFSInputStream.class) {
        return new RaidStream(
            plain,
            new RaidInput(
                plain, full.toUri().getPath(), known, () -> super.open(full, bufferSize)));
      }
      failFast.close();
    }
    return super.open(full, bufferSize);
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
