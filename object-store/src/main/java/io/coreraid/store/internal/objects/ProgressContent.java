package io.coreraid.store.internal.objects;

import io.coreraid.store.internal.env.Progress;
import io.coreraid.update.internal.Content;
import java.io.IOException;

/** Content that reports progress as it is read. */
public record ProgressContent(Content content, Progress progress) implements Content {
  @Override
  public long size() {
    return content.size();
  }

  @Override
  public void read(long position, byte[] into, int offset, int length) throws IOException {
    content.read(position, into, offset, length);
    progress.advance(length);
  }
}
