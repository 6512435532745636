package io.coreraid.store.internal.simulation;

import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.NodeFiles;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.IntPredicate;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/** A node in memory that keeps, across a power loss, only what the contract promises. */
final class SimulatedNode implements Node {
  private static final int SECTOR = 512;

  private interface Change {
    void make() throws IOException;
  }

  /** Its arrays are never changed, so an image can share them. */
  private final class Inode {
    byte[] bytes = {};
    byte[] onDisk = {};

    /** As in Linux, sectors whose sync failed are not written by a later one. */
    final BitSet neverWritten = new BitSet();

    void write(long position, ByteBuffer source) throws IOException {
      change(World.Io.WRITE, () -> put(position, source));
    }

    private void put(long position, ByteBuffer source) throws IOException {
      int length = source.limit();
      int end = (int) position + length;
      if (end - bytes.length > Math.max(0, capacityBytes - usedBytes())) {
        throw new IOException("No space left on device");
      }
      bytes = Arrays.copyOf(bytes, Math.max(bytes.length, end));
      source.get(0, bytes, (int) position, length);
      neverWritten.clear((int) position / SECTOR, (end + SECTOR - 1) / SECTOR);
    }

    void sync() throws IOException {
      try {
        step(World.Io.SYNC);
      } catch (IOException e) {
        for (int at = 0; at < bytes.length; at += SECTOR) {
          int end = Math.min(bytes.length, at + SECTOR);
          if (end > onDisk.length || !Arrays.equals(bytes, at, end, onDisk, at, end)) {
            neverWritten.set(at / SECTOR);
          }
        }
        throw e;
      }
      onDisk = neverWritten.isEmpty() ? bytes : mix(bytes.length, sector -> true);
    }

    /** The file gets any length between the old and the new, and any of the new sectors. */
    void losePower() {
      if (bytes != onDisk) {
        int kind = world.random.nextInt(4);
        int between =
            Math.min(bytes.length, onDisk.length)
                + world.random.nextInt(Math.abs(bytes.length - onDisk.length) + 1);
        int length = new int[] {onDisk.length, between, bytes.length, bytes.length}[kind];
        int odds = 2 << world.random.nextInt(5);
        bytes = mix(length, sector -> kind == 3 || world.random.nextInt(odds) > 0);
        onDisk = bytes;
      }
      neverWritten.clear();
    }

    private byte[] mix(int length, IntPredicate written) {
      byte[] mixed = Arrays.copyOf(onDisk, length);
      for (int at = 0; at < Math.min(length, bytes.length); at += SECTOR) {
        if (!neverWritten.get(at / SECTOR) && written.test(at / SECTOR)) {
          System.arraycopy(
              bytes, at, mixed, at, Math.min(SECTOR, Math.min(length, bytes.length) - at));
        }
      }
      return mixed;
    }
  }

  private final World world;
  private final String location;
  private final SortedMap<String, Inode> files = new TreeMap<>();
  private final SortedMap<String, Inode> durable = new TreeMap<>();
  private boolean locked;
  private boolean frozen;

  /** The change that was under way when the node froze. */
  private Change late;

  /** While false, the node looks like an empty directory that cannot be written. */
  boolean mounted = true;

  /** Writes fail once the files hold this much. */
  long capacityBytes = 1L << 30;

  /** If set, what opening any container throws. */
  IOException extentReadFailure;

  /** If set, what asking for the free space throws. */
  IOException freeSpaceFailure;

  SimulatedNode(World world, String location) {
    this.world = world;
    this.location = location;
  }

  /** Each unsynced name is kept or not, and unsynced bytes are kept, cut short or torn. */
  void restart(boolean powerLoss) {
    thaw();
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
      if (inode != null) {
        inode.losePower();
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
          inode.onDisk = bytes;
          files.put(name, inode);
        });
    durable.clear();
    durable.putAll(files);
  }

  /** Flips one bit in one of the files that the filter lets through. */
  void flipBit(Predicate<String> filter) {
    damage(filter, bytes -> flip(bytes, world.random.nextInt(bytes.length)));
  }

  /** Flips a bit near the end of any page of the log, where the records and trailers are. */
  void rotInLog() {
    damage(
        name -> name.startsWith("log/"),
        bytes ->
            flipBefore(
                bytes,
                Math.min(
                    bytes.length, 4096 * (1 + world.random.nextInt(bytes.length / 4096 + 1)))));
  }

  /**
   * Flips a bit in the log's last record or trailer, erases one of its last sectors, or cuts it
   * short.
   */
  void damageTailOfLog() {
    String last =
        files.keySet().stream().filter(name -> name.startsWith("log/")).reduce("", (a, b) -> b);
    damage(
        last::equals,
        bytes -> {
          int at = Math.max(0, bytes.length - SECTOR * (1 + world.random.nextInt(16)));
          switch (world.random.nextInt(3)) {
            case 0 -> Arrays.fill(bytes, at, Math.min(bytes.length, at + SECTOR), (byte) 0);
            case 1 -> flipBefore(bytes, bytes.length);
            default -> {
              return Arrays.copyOf(bytes, at);
            }
          }
          return bytes;
        });
  }

  private byte[] flipBefore(byte[] bytes, int end) {
    return flip(bytes, end - 1 - world.random.nextInt(Math.min(end, 400)));
  }

  private byte[] flip(byte[] bytes, int position) {
    bytes[position] ^= (byte) (1 << world.random.nextInt(8));
    return bytes;
  }

  private void damage(Predicate<String> filter, UnaryOperator<byte[]> change) {
    List<String> names =
        files.keySet().stream()
            .filter(filter)
            .filter(name -> files.get(name).bytes.length > 0)
            .toList();
    if (!names.isEmpty()) {
      Inode inode = files.get(names.get(world.random.nextInt(names.size())));
      boolean synced = inode.bytes == inode.onDisk;
      inode.bytes = change.apply(inode.bytes.clone());
      inode.onDisk = synced ? inode.bytes : inode.onDisk;
    }
  }

  private SortedMap<String, Inode> visible() {
    world.requireAlive();
    return mounted ? files : Collections.emptySortedMap();
  }

  private void step(World.Io io) throws IOException {
    world.step(this, io);
    if (frozen) {
      throw new Hung(location, "writes");
    }
    if (!mounted) {
      throw new NoSuchFileException(location);
    }
  }

  private void change(World.Io io, Change change) throws IOException {
    try {
      step(io);
    } catch (Hung e) {
      late = late == null && mounted ? change : late;
      throw e;
    }
    change.make();
  }

  /** Changes fail as the watchdog fails them, and the first of them happens at the thaw. */
  void freeze() {
    frozen = true;
  }

  void thaw() {
    try {
      if (late != null) {
        late.make();
      }
    } catch (IOException e) {
      // Nobody waits for the answer.
    }
    late = null;
    frozen = false;
  }

  @Override
  public boolean isHung() {
    return frozen;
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
    Inode inode = new Inode();
    change(
        World.Io.CREATE,
        () -> {
          if (files.putIfAbsent(name, inode) != null) {
            throw new FileAlreadyExistsException(name);
          }
        });
    return new Output() {
      @Override
      public void write(ByteBuffer bytes) throws IOException {
        inode.write(inode.bytes.length, bytes);
      }

      @Override
      public void sync() throws IOException {
        inode.sync();
      }

      @Override
      public void close() {}
    };
  }

  @Override
  public Appender append(String name) throws IOException {
    Inode inode = existing(name);
    return new Appender() {
      @Override
      public void write(long position, ByteBuffer bytes) throws IOException {
        inode.write(position, bytes);
      }

      @Override
      public void truncate(long size) throws IOException {
        change(
            World.Io.DELETE,
            () ->
                inode.bytes = Arrays.copyOf(inode.bytes, (int) Math.min(size, inode.bytes.length)));
      }

      @Override
      public void sync() throws IOException {
        inode.sync();
      }

      @Override
      public void close() {}
    };
  }

  @Override
  public Input open(String name) throws IOException {
    if (extentReadFailure != null && name.startsWith("containers/")) {
      throw extentReadFailure;
    }
    Inode inode = existing(name);
    return new Input() {
      @Override
      public void read(long position, ByteBuffer into) throws IOException {
        if (visible().isEmpty() || position + into.limit() > inode.bytes.length) {
          throw new EOFException(name);
        }
        into.put(0, inode.bytes, (int) position, into.limit());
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
    change(
        World.Io.RENAME,
        () -> {
          files.put(to, existing(from));
          files.remove(from);
        });
  }

  @Override
  public void delete(String name) throws IOException {
    if (visible().containsKey(name)) {
      change(World.Io.DELETE, () -> files.remove(name));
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
