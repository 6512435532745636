package io.coreraid.store.internal.files;

import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.io.Shortage;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Content whose failure spares the other files of a commit. After a failed read it gives zeros, and
 * {@link #requireUnchanged} then throws that failure, so that the caller discards what it stored.
 */
public final class GuardedContent implements Content {
  private final Content content;
  private volatile @Nullable IOException failure;

  public GuardedContent(Content content) {
    this.content = content;
  }

  @Override
  public long size() {
    return content.size();
  }

  @Override
  public void read(long position, ByteBuffer into) throws IOException {
    if (failure == null) {
      try {
        content.read(position, into);
        return;
      } catch (IOException e) {
        if (Shortage.behind(e).isPresent()) {
          throw e;
        }
        failure = e;
      }
    }
    Buffers.clear(into, 0, into.limit());
  }

  @Override
  public void requireUnchanged() throws IOException {
    IOException failed = failure;
    if (failed != null) {
      throw failed;
    }
    content.requireUnchanged();
  }
}
