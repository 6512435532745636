package io.coreraid.blocks.internal.node;

import io.coreraid.blocks.internal.crypto.DataKey;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.io.Pipeline;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileSystemException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A tree of files whose bytes are written once, named by relative paths with slashes. After a power
 * loss, a file's bytes are certain only if it was synced, and its creation, renaming or deletion
 * only if its directory was. Thread-safe.
 *
 * <p>A buffer stands for its bytes from 0, which is its position, to its limit. Neither is moved.
 */
public interface Node {
  /** A file being written from start to end. */
  interface Output extends Closeable {
    void write(ByteBuffer bytes) throws IOException;

    /** Makes the file's bytes durable. On a cluster, no write may follow. */
    void sync() throws IOException;
  }

  /** A file that grows by writes at given positions, from any thread. */
  interface Appender extends Closeable {
    /** Writes bytes that the file does not have yet. They may leave a gap for a later write. */
    void write(long position, ByteBuffer bytes) throws IOException;

    void truncate(long size) throws IOException;

    /** Makes the file's bytes and length durable, whoever wrote them. */
    void sync() throws IOException;
  }

  /** A file being read. */
  interface Input extends Closeable {
    /** Fills the buffer, or throws {@link java.io.EOFException}. */
    void read(long position, ByteBuffer into) throws IOException;
  }

  /** Where a file's bytes were when it was looked up. */
  interface Holders {
    /**
     * The {@linkplain #identity identities} of the nodes that hold a range; empty if the file is
     * absent or too short. Only a cluster can move bytes to another node.
     */
    Set<String> of(long offset, long length);
  }

  /**
   * The file exists, but the machine that holds it does not answer. This is not recorded as damage.
   */
  final class Unreachable extends IOException {
    private static final long serialVersionUID = 1;

    public Unreachable(String name, @Nullable IOException cause) {
      super(name + " is out of reach", cause);
    }
  }

  /** The node has left a call unanswered for too long. A write that fails so may yet happen. */
  final class Hung extends FileSystemException {
    private static final long serialVersionUID = 1;
    private static final String REASON = "it hangs";

    public Hung(String location, String what) {
      super(location, null, REASON + " on " + what);
    }

    /** Whether the description of a node's problem is that of a hang. */
    public static boolean isDescribedBy(String problem) {
      return problem.endsWith(REASON + " on reads") || problem.endsWith(REASON + " on writes");
    }
  }

  /** Where the node is, as an operator would name it. */
  String location();

  /** The key under which extents and the journal are kept here; null if they are in the clear. */
  default @Nullable DataKey dataKey() {
    return null;
  }

  /** Makes the node's own directory if need be. No other method ever does. */
  void prepare() throws IOException;

  /** Creates a file that must not exist yet, and the directories that lead to it. */
  Output create(String name) throws IOException;

  /** Creates a file for about {@code bytes} of content, which must not be split between holders. */
  default Output create(String name, int bytes) throws IOException {
    return create(name);
  }

  /** Throws {@link java.nio.file.NoSuchFileException} if the file is absent. */
  Input open(String name) throws IOException;

  /** Opens a file of which only one range will be read. The rest of it may be out of reach. */
  default Input open(String name, long offset, long length) throws IOException {
    return open(name);
  }

  /**
   * Whether the files are on a disk of this machine. On a cluster an {@link Appender} writes only
   * at a file's end, and containers grow by {@link #concat}.
   */
  default boolean isLocal() {
    return true;
  }

  /** Opens an existing file to add to it. */
  Appender append(String name) throws IOException;

  /**
   * Durably moves a synced file's bytes to the end of another in its directory, and removes it.
   * Returns false, with both unchanged, if the node cannot.
   */
  default boolean concat(String target, String source) throws IOException {
    return false;
  }

  /** The length of a file, or -1 if it is absent. */
  long size(String name) throws IOException;

  /** The sorted entries of a directory, none if it is absent. The node's own is {@code ""}. */
  List<String> list(String directory) throws IOException;

  /** Renames within a directory in one step, replacing any file of the new name. */
  void rename(String from, String to) throws IOException;

  /** Deletes a file if it exists. */
  void delete(String name) throws IOException;

  /** Makes the entries of a directory durable, and of those that lead to it. */
  void syncDirectory(String directory) throws IOException;

  /** The name by which {@link #holders} refers to this node. */
  default String identity() {
    return location();
  }

  /** Looks files up, on a cluster with few calls. The answer has every name. */
  default Map<String, Holders> holders(List<String> names) throws IOException {
    Map<String, Holders> found = new HashMap<>();
    Set<String> self = Set.of(identity());
    for (String name : names) {
      long size = size(name);
      found.put(name, (offset, length) -> size >= offset + length ? self : Set.of());
    }
    return found;
  }

  /** Equal for nodes in one rack. */
  default String rack() {
    return "";
  }

  long freeBytes() throws IOException;

  long capacityBytes() throws IOException;

  /** Equal for nodes that would fail together because they share a device. */
  String device() throws IOException;

  /** Takes the node's writer lock without waiting; empty if another writer holds it. */
  Optional<LockFile.Held> tryLock() throws IOException;

  /** Whether writes would fail at once with {@link Hung}. It does no I/O. */
  default boolean isHung() {
    return false;
  }

  /**
   * Runs many reads of this node, and of no other, at less cost than one by one. If the node hangs,
   * the work is cut off at the call that is late.
   */
  default <T> T readInBulk(Pipeline.Task<T> work) throws IOException {
    return work.run();
  }

  /** Like {@link #readInBulk}, for work that writes too. */
  default <T> T writeInBulk(Pipeline.Task<T> work) throws IOException {
    return work.run();
  }

  /**
   * Starts work that reads and writes open files, on any nodes of this one's kind, at less cost
   * than call by call. The task that is returned waits for it, and must be run once. If a call
   * hangs, the work is given up where it stands and run again. So it must read only into buffers of
   * its own, and hold no lock while it reads or writes.
   */
  default <T> Pipeline.Task<T> startRestartable(Pipeline.Task<T> work) {
    return work;
  }
}
