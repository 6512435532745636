package io.coreraid.blocks.internal.node;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.LockFile;
import java.io.EOFException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** A node that is a local directory, ideally on a disk of its own. */
public final class DirectoryNode implements Node {
  /** The file that carries the writer's lock. It is always empty. */
  public static final String LOCK = "lock";

  private final Path root;

  public DirectoryNode(Path root) {
    this.root = root.toAbsolutePath();
  }

  @Override
  public String location() {
    return root.toString();
  }

  @Override
  public void prepare() throws IOException {
    createDurably(root);
  }

  /** Makes a directory and its missing parents, so that they outlast a power loss. */
  public static void createDurably(Path directory) throws IOException {
    Path parent = directory.toAbsolutePath().getParent();
    if (parent != null && !Files.isDirectory(directory)) {
      createDurably(parent);
      Files.createDirectories(directory);
      sync(parent);
    }
  }

  /** Makes the entries of a local directory durable. */
  public static void sync(Path directory) throws IOException {
    try (FileChannel channel = FileChannel.open(directory)) {
      channel.force(true);
    }
  }

  @Override
  public Output create(String name) throws IOException {
    Path file = root.resolve(name);
    Path parent = requireNonNull(file.getParent());
    if (!Files.isDirectory(parent)) {
      // The disk may have been unmounted since its label was read.
      if (!Files.exists(root.resolve(Label.FILE))) {
        throw new NoSuchFileException(root.resolve(Label.FILE).toString());
      }
      Files.createDirectories(parent);
    }
    FileChannel channel =
        FileChannel.open(file, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE);
    try {
      Owners.chownToDirectoryOwner(file, root);
    } catch (IOException e) {
      channel.close();
      throw e;
    }
    return new FileOutput(channel);
  }

  @Override
  public Input open(String name) throws IOException {
    return new FileInput(FileChannel.open(root.resolve(name)));
  }

  @Override
  public Appender append(String name) throws IOException {
    return new FileAppender(FileChannel.open(root.resolve(name), StandardOpenOption.WRITE));
  }

  @Override
  public long size(String name) throws IOException {
    try {
      return Files.size(root.resolve(name));
    } catch (NoSuchFileException e) {
      return -1;
    }
  }

  @Override
  public List<String> list(String directory) throws IOException {
    try (Stream<Path> entries = Files.list(root.resolve(directory))) {
      return entries.map(entry -> entry.getFileName().toString()).sorted().toList();
    } catch (NoSuchFileException e) {
      return List.of();
    } catch (UncheckedIOException e) {
      throw requireNonNull(e.getCause());
    }
  }

  @Override
  public void rename(String from, String to) throws IOException {
    Files.move(root.resolve(from), root.resolve(to), StandardCopyOption.ATOMIC_MOVE);
  }

  @Override
  public void delete(String name) throws IOException {
    Files.deleteIfExists(root.resolve(name));
  }

  @Override
  public void syncDirectory(String directory) throws IOException {
    for (Path path = root.resolve(directory);
        path != null && path.startsWith(root);
        path = path.getParent()) {
      sync(path);
    }
  }

  @Override
  public long freeBytes() throws IOException {
    if (!Files.isDirectory(root)) {
      throw new NoSuchFileException(location());
    }
    return root.toFile().getUsableSpace();
  }

  @Override
  public long capacityBytes() {
    return root.toFile().getTotalSpace();
  }

  @Override
  public String device() throws IOException {
    return String.valueOf(Files.getAttribute(root, "unix:dev"));
  }

  @Override
  public Optional<LockFile.Held> tryLock() throws IOException {
    return LockFile.tryLock(root.resolve(LOCK), 0, 1, false);
  }

  private record FileOutput(FileChannel channel) implements Output {
    @Override
    public void write(ByteBuffer bytes) throws IOException {
      BulkOutput.to(channel).write(bytes);
    }

    @Override
    public void sync() throws IOException {
      channel.force(true);
    }

    @Override
    public void close() throws IOException {
      channel.close();
    }
  }

  /** Exact positional writes to a local file. */
  public record FileAppender(FileChannel channel) implements Appender {
    @Override
    public void write(long position, ByteBuffer bytes) throws IOException {
      for (int done = 0; done < bytes.limit(); ) {
        done += channel.write(Buffers.transferFrom(bytes, done), position + done);
      }
    }

    @Override
    public void truncate(long size) throws IOException {
      channel.truncate(size);
    }

    @Override
    public void sync() throws IOException {
      channel.force(false);
    }

    @Override
    public void close() throws IOException {
      channel.close();
    }
  }

  /** Exact positional reads from a local file. */
  public record FileInput(FileChannel channel) implements Input {
    @Override
    public void read(long position, ByteBuffer into) throws IOException {
      for (int done = 0; done < into.limit(); ) {
        int count = channel.read(Buffers.transferFrom(into, done), position + done);
        if (count < 0) {
          throw new EOFException("the file ends early");
        }
        done += count;
      }
    }

    @Override
    public void close() throws IOException {
      channel.close();
    }
  }
}
