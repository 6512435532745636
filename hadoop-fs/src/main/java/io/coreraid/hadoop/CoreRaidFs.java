package io.coreraid.hadoop;

import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.DelegateToFileSystem;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;

/**
 * {@code coreraid://} for {@code FileContext}. Set it as {@code
 * fs.AbstractFileSystem.coreraid.impl}.
 */
public final class CoreRaidFs extends DelegateToFileSystem {
  CoreRaidFs(URI uri, Configuration conf) throws IOException, URISyntaxException {
    super(uri, new BucketFileSystem(), conf, BucketFileSystem.SCHEME, false);
  }

  @Override
  public void renameInternal(Path from, Path to, boolean overwrite) throws IOException {
    checkPath(from);
    checkPath(to);
    ((BucketFileSystem) fsImpl)
        .rename(from, to, overwrite ? Options.Rename.OVERWRITE : Options.Rename.NONE);
  }
}
