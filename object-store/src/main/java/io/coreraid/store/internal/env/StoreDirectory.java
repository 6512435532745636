package io.coreraid.store.internal.env;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.io.Format;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.NodeFiles;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** The directory that {@code --store} names: the index, the locks, and where to look for nodes. */
public record StoreDirectory(Path path) {
  private static final int MAX_FILE_BYTES = 1 << 20;
  private static final String MOUNTS = "mounts";
  private static final String HOME = "home";

  /**
   * The kinds of node provider other than local directories. A store's directory names its kind by
   * having a file of that name.
   */
  private static final List<String> PROVIDER_KINDS = List.of("hdfs");

  public StoreDirectory {
    path = path.toAbsolutePath().normalize();
  }

  public Path catalog() {
    return path.resolve("catalog.db");
  }

  /** Where nodes go when none is named. */
  public Path defaultNodes() {
    return path.resolve("nodes");
  }

  /** Whether the directory holds a store, even one that has lost its catalog. */
  public boolean isStore() {
    return Files.exists(catalog())
        || Files.exists(path.resolve(MOUNTS))
        || providerKind().isPresent()
        || Files.exists(defaultNodes().resolve("0").resolve(DirectoryNode.LOCK));
  }

  public Path writerLock() {
    return path.resolve("writer.lock");
  }

  Path readerLock() {
    return path.resolve("readers.lock");
  }

  /**
   * A node's path as it is recorded: relative if the node is inside this directory, so that the
   * store can be moved whole.
   */
  public String record(Path node) {
    Path absolute = node.toAbsolutePath().normalize();
    return (absolute.startsWith(path) ? path.relativize(absolute) : absolute).toString();
  }

  /** The directories in which nodes are looked for. */
  public List<Path> mounts() throws IOException {
    return readList(MOUNTS, "--node DIR...' with each node's directory").stream()
        .map(path::resolve)
        .toList();
  }

  public void setMounts(Collection<Path> mounts) throws IOException {
    writeList(MOUNTS, mounts.stream().map(this::record).distinct().toList());
    recordHome();
  }

  /** Notes where this directory is, so that a copy of it can tell that it is one. */
  public void recordHome() throws IOException {
    if (!home().equals(Optional.of(path))
        && (providerKind().isPresent()
            || mounts().stream().anyMatch(mount -> !mount.startsWith(path)))) {
      writeList(HOME, List.of(path.toString()));
    }
  }

  /** The store of which this directory is a copy, if that is still there and has the same nodes. */
  public Optional<Path> copiedFrom() throws IOException {
    Path home = home().orElse(path);
    StoreDirectory original = new StoreDirectory(home);
    if (home.equals(path) || !original.isStore() || Files.isSameFile(home, path)) {
      return Optional.empty();
    }
    try {
      return providerKind().isPresent() || !Collections.disjoint(mounts(), original.mounts())
          ? Optional.of(home)
          : Optional.empty();
    } catch (StoreException.Corrupt | AccessDeniedException unknown) {
      return Optional.of(home);
    }
  }

  public void requireNoCopy() throws IOException {
    Optional<Path> original = copiedFrom();
    if (original.isPresent()) {
      throw new StoreException.Refused(
          path
              + " is a copy of "
              + original.get()
              + ", and would change that store's nodes; "
              + (providerKind().isPresent()
                  ? "to take the store over, run 'coreraid recover'"
                  : "if the nodes were copied too, name each copy in 'coreraid recover --node"
                      + " DIR...'"));
    }
  }

  private Optional<Path> home() throws IOException {
    try {
      return Files.exists(path.resolve(HOME))
          ? readList(HOME, "").stream().findFirst().map(Path::of)
          : Optional.empty();
    } catch (StoreException.Corrupt e) {
      // The next change writes it again.
      return Optional.empty();
    }
  }

  /** The kind of the store's node provider; empty for a store on local directories. */
  public Optional<String> providerKind() {
    return PROVIDER_KINDS.stream().filter(kind -> Files.exists(path.resolve(kind))).findFirst();
  }

  /**
   * Reads what {@link #writeList} wrote. {@code advice} ends the message if the file is damaged.
   */
  public List<String> readList(String name, String advice) throws IOException {
    Path source = path.resolve(name);
    byte[] file = {};
    if (Files.exists(source) && Files.size(source) <= MAX_FILE_BYTES) {
      file = Files.readAllBytes(source);
    }
    int length = file.length - Integer.BYTES;
    if (length < 0 || ByteBuffer.wrap(file).getInt(length) != Checksums.of(file, 0, length)) {
      throw new StoreException.Corrupt(
          source + " is damaged or missing; run 'coreraid recover " + advice);
    }
    WireReader in = new WireReader(Arrays.copyOf(file, length));
    Format.require(in.number(), "the store " + path);
    List<String> texts = new ArrayList<>();
    while (in.hasMore()) {
      texts.add(in.text());
    }
    return texts;
  }

  /**
   * Writes the directory's lists again if they have an earlier format, whose releases then stop.
   */
  public void upgrade() throws IOException {
    for (String name : Stream.concat(providerKind().stream(), Stream.of(MOUNTS)).toList()) {
      Path file = path.resolve(name);
      if (Files.exists(file)
          && new WireReader(Files.readAllBytes(file)).number() < Format.VERSION) {
        writeList(name, readList(name, "...'"));
      }
    }
  }

  /** Replaces a small checksummed file durably, in one step. */
  public void writeList(String name, List<String> texts) throws IOException {
    WireWriter out = new WireWriter().number(Format.VERSION);
    texts.forEach(out::text);
    NodeFiles.publish(
        new DirectoryNode(path),
        name,
        out.int32(Checksums.of(out.toBytes(), 0, out.size())).toBytes());
  }
}
