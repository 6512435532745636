package io.coreraid.store.internal.objects;

import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.update.internal.Content;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.jspecify.annotations.Nullable;

/**
 * Cuts a stream into parts that can be read in any order, since a row's blocks are coded side by
 * side. Long parts wait in a temporary file beside the catalog, which has no name once it is open.
 */
final class Spool implements Closeable {
  private static final int MEMORY_BYTES = 1 << 20;

  private final InputStream in;
  private final Path directory;
  private @Nullable FileChannel file;

  Spool(InputStream in, Path directory) {
    this.in = in;
    this.directory = directory;
  }

  /** The next {@code maxBytes}, or fewer at the end. The part before it is no longer valid. */
  Content next(long maxBytes) throws IOException {
    byte[] bytes = in.readNBytes((int) Math.min(maxBytes, MEMORY_BYTES));
    if (bytes.length < MEMORY_BYTES) {
      return Content.of(bytes);
    }
    if (file == null) {
      file =
          FileChannel.open(
              Files.createTempFile(directory, "spool", null),
              StandardOpenOption.READ,
              StandardOpenOption.WRITE,
              StandardOpenOption.DELETE_ON_CLOSE);
    }
    long size = 0;
    for (int count = bytes.length;
        count > 0;
        count = in.readNBytes(bytes, 0, (int) Math.min(bytes.length, maxBytes - size))) {
      for (ByteBuffer buffer = ByteBuffer.wrap(bytes, 0, count); buffer.hasRemaining(); ) {
        size += file.write(buffer, size);
      }
    }
    return new Part(new DirectoryNode.FileInput(file), size);
  }

  private record Part(Node.Input input, long size) implements Content {
    @Override
    public void read(long position, byte[] into, int offset, int length) throws IOException {
      input.read(position, into, offset, length);
    }
  }

  @Override
  public void close() throws IOException {
    if (file != null) {
      file.close();
    }
  }
}
