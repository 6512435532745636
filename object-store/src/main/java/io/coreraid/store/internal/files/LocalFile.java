package io.coreraid.store.internal.files;

import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.update.internal.Content;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.time.Instant;

/**
 * A regular file, with the size and time that it had when first seen. Each read opens the file
 * anew, because an import may have more files than the process has descriptors.
 */
public record LocalFile(Path path, long size, Instant modified) implements Content {
  /** Records a file's present size and time, following symbolic links. */
  public static LocalFile of(Path path) throws IOException {
    BasicFileAttributes attributes = Files.readAttributes(path, BasicFileAttributes.class);
    if (!attributes.isRegularFile()) {
      throw new StoreException.Invalid(path + " is not a regular file");
    }
    return new LocalFile(path, attributes.size(), attributes.lastModifiedTime().toInstant());
  }

  @Override
  public void read(long position, ByteBuffer into) throws IOException {
    try (Node.Input input = new DirectoryNode.FileInput(FileChannel.open(path))) {
      input.read(position, into);
    } catch (EOFException e) {
      throw changed();
    } catch (IOException e) {
      throw e instanceof FileSystemException ? e : new IOException(path + ": " + e.getMessage(), e);
    }
  }

  @Override
  public void requireUnchanged() throws IOException {
    // Files such as those in /proc claim to be empty and are not.
    if (!equals(of(path)) || (size == 0 && hasBytes())) {
      throw changed();
    }
  }

  private boolean hasBytes() throws IOException {
    try (InputStream in = Files.newInputStream(path)) {
      return in.read() >= 0;
    }
  }

  private StoreException changed() {
    return new StoreException.Refused(
        path
            + " changed while it was being read; try again when it is at rest, or pipe it in with"
            + " '-'");
  }
}
