package io.coreraid.store.internal.simulation;

import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.NodeFiles;
import java.io.EOFException;
import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** A node in memory that keeps, across a power loss, only what the contract promises. */
final class SimulatedNode implements Node {
  private static final class Inode {
    byte[] bytes = {};
    int synced;

    /** As in Linux, bytes whose sync failed are not written by a later one. */
    boolean syncFailed;
  }

  private final World world;
  private final String location;
  private final SortedMap<String, Inode> files = new TreeMap<>();
  private final SortedMap<String, Inode> durable = new TreeMap<>();
  private boolean locked;

  /** While false, the node looks like an empty directory that cannot be written. */
  boolean mounted = true;

  /** Writes fail once the files hold this much. */
  long capacityBytes = 1L << 30;

  /** If set, what opening any extent throws. */
  IOException extentReadFailure;

  /** If set, what asking for the free space throws. */
  IOException freeSpaceFailure;

  SimulatedNode(World world, String location) {
    this.world = world;
    this.location = location;
  }

  /** Each unsynced name is kept or not, and unsynced bytes are kept, cut short or torn. */
  void restart(boolean powerLoss) {
    locked = false;
    if (!powerLoss) {
      return;
    }
    Set<String> names = new TreeSet<>(files.keySet());
    names.addAll(durable.keySet());
    for (String name : names) {
      if (files.get(name) != durable.get(name) && world.random.nextBoolean()) {
        files.compute(name, (key, inode) -> durable.get(name));
      }
      Inode inode = files.get(name);
      if (inode != null && inode.synced < inode.bytes.length) {
        int kept = inode.synced + world.random.nextInt(inode.bytes.length - inode.synced + 1);
        inode.bytes =
            Arrays.copyOf(
                Arrays.copyOf(inode.bytes, kept),
                world.random.nextBoolean() ? kept : inode.bytes.length);
        inode.synced = inode.bytes.length;
      }
    }
    durable.clear();
    durable.putAll(files);
  }

  /** The node's files as they are now. */
  Map<String, byte[]> image() {
    Map<String, byte[]> image = new TreeMap<>();
    files.forEach((name, inode) -> image.put(name, inode.bytes));
    return image;
  }

  void restore(Map<String, byte[]> image) {
    files.clear();
    image.forEach(
        (name, bytes) -> {
          Inode inode = new Inode();
          inode.bytes = bytes;
          inode.synced = bytes.length;
          files.put(name, inode);
        });
    durable.clear();
    durable.putAll(files);
  }

  /** Flips one bit in one of the files that the filter lets through. */
  void flipBit(Predicate<String> filter) {
    List<String> names =
        files.keySet().stream()
            .filter(filter)
            .filter(name -> files.get(name).bytes.length > 0)
            .toList();
    if (!names.isEmpty()) {
      Inode inode = files.get(names.get(world.random.nextInt(names.size())));
      inode.bytes = inode.bytes.clone();
      inode.bytes[world.random.nextInt(inode.bytes.length)] ^=
          (byte) (1 << world.random.nextInt(8));
    }
  }

  private SortedMap<String, Inode> visible() {
    world.requireAlive();
    return mounted ? files : Collections.emptySortedMap();
  }

  private void step(World.Io io) throws IOException {
    world.step(this, io);
    if (!mounted) {
      throw new NoSuchFileException(location);
    }
  }

  private Inode existing(String name) throws IOException {
    Inode inode = visible().get(name);
    if (inode == null) {
      throw new NoSuchFileException(name);
    }
    return inode;
  }

  @Override
  public String location() {
    return location;
  }

  @Override
  public void prepare() {}

  @Override
  public Output create(String name) throws IOException {
    step(World.Io.CREATE);
    Inode inode = new Inode();
    if (files.putIfAbsent(name, inode) != null) {
      throw new FileAlreadyExistsException(name);
    }
    return new Output() {
      @Override
      public void write(byte[] bytes, int offset, int length) throws IOException {
        step(World.Io.WRITE);
        if (length > Math.max(0, capacityBytes - usedBytes())) {
          throw new IOException("No space left on device");
        }
        inode.bytes = Arrays.copyOf(inode.bytes, inode.bytes.length + length);
        System.arraycopy(bytes, offset, inode.bytes, inode.bytes.length - length, length);
      }

      @Override
      public void sync() throws IOException {
        try {
          step(World.Io.SYNC);
        } catch (IOException e) {
          inode.syncFailed = true;
          throw e;
        }
        inode.synced = inode.syncFailed ? inode.synced : inode.bytes.length;
      }

      @Override
      public void close() {}
    };
  }

  @Override
  public Input open(String name) throws IOException {
    if (extentReadFailure != null && name.startsWith("extents/")) {
      throw extentReadFailure;
    }
    Inode inode = existing(name);
    return new Input() {
      @Override
      public void read(long position, byte[] into, int offset, int length) throws IOException {
        if (visible().isEmpty() || position + length > inode.bytes.length) {
          throw new EOFException(name);
        }
        System.arraycopy(inode.bytes, (int) position, into, offset, length);
      }

      @Override
      public void close() {}
    };
  }

  @Override
  public long size(String name) {
    Inode inode = visible().get(name);
    return inode == null ? -1 : inode.bytes.length;
  }

  @Override
  public List<String> list(String directory) throws IOException {
    if (visible().containsKey(directory)) {
      throw new NotDirectoryException(directory);
    }
    String prefix = directory.isEmpty() ? "" : directory + "/";
    // As on a disk, a directory stays when its last file is deleted.
    Stream<String> emptied =
        visible() == files
            ? durable.keySet().stream().filter(name -> name.indexOf('/', prefix.length()) > 0)
            : Stream.empty();
    return Stream.concat(visible().keySet().stream(), emptied)
        .filter(name -> name.startsWith(prefix))
        .map(name -> name.substring(prefix.length()).split("/")[0])
        .distinct()
        .sorted()
        .toList();
  }

  @Override
  public void rename(String from, String to) throws IOException {
    step(World.Io.RENAME);
    files.put(to, existing(from));
    files.remove(from);
  }

  @Override
  public void delete(String name) throws IOException {
    if (visible().containsKey(name)) {
      step(World.Io.DELETE);
      files.remove(name);
    }
  }

  @Override
  public void syncDirectory(String directory) throws IOException {
    step(World.Io.SYNC);
    Predicate<String> covered =
        name -> NodeFiles.directoryOf(name).equals(directory) || !name.contains("/");
    durable.keySet().removeIf(covered);
    files.keySet().stream().filter(covered).forEach(name -> durable.put(name, files.get(name)));
  }

  @Override
  public long freeBytes() throws IOException {
    if (freeSpaceFailure != null) {
      throw freeSpaceFailure;
    }
    return Math.max(0, capacityBytes - usedBytes());
  }

  long usedBytes() {
    return files.values().stream().mapToLong(inode -> inode.bytes.length).sum();
  }

  @Override
  public long capacityBytes() {
    return capacityBytes;
  }

  @Override
  public String device() {
    return location;
  }

  @Override
  public Optional<LockFile.Held> tryLock() {
    if (locked) {
      return Optional.empty();
    }
    locked = true;
    return Optional.of(() -> locked = false);
  }
}
