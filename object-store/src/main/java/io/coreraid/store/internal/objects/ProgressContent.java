package io.coreraid.store.internal.objects;

import io.coreraid.store.internal.env.Progress;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.ByteBuffer;

/** Content that reports progress as it is read. */
public record ProgressContent(Content content, Progress progress) implements Content {
  @Override
  public long size() {
    return content.size();
  }

  @Override
  public void read(long position, ByteBuffer into) throws IOException {
    content.read(position, into);
    progress.advance(into.limit());
  }
}
