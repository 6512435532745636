package io.coreraid.store.internal.journal;

import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.log.LogReader;
import io.coreraid.blocks.internal.log.Trailer;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.NodeFiles;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.catalog.Head;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HexFormat;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** One node's copy of the journal: checkpoints, and the commits in its log. */
public record JournalCopy(Node node, long store) {
  static final String CHECKPOINTS = "checkpoints";
  private static final int PROBE_BYTES = 16 << 10;

  // Format 1 had a file for each commit, and one for the whole catalog.
  private static final String OLD_COMMITS = "journal";
  private static final String OLD_CHECKPOINTS = "snapshots";

  private static final List<String> DIRECTORIES =
      List.of(CHECKPOINTS, OLD_COMMITS, OLD_CHECKPOINTS);
  private static final Pattern NAME = Pattern.compile("(\\d{1,18})-(\\d{1,18})-[0-9a-f]{16}");
  private static final Pattern OLD_NAME = Pattern.compile("0\\d{18}");

  /** The directories that a new node's journal may have. */
  public static boolean isCheckpointDirectory(String name) {
    return name.equals(CHECKPOINTS) || name.equals(OLD_CHECKPOINTS);
  }

  static String nameOf(Stamp checkpoint) {
    return CHECKPOINTS
        + "/"
        + checkpoint.from()
        + "-"
        + checkpoint.sequence()
        + "-"
        + HexFormat.of().toHexDigits(checkpoint.id());
  }

  /** The links that are files of their own; none of a directory that cannot be listed. */
  public List<Link> files() {
    List<Link> links = new ArrayList<>();
    for (String directory : DIRECTORIES) {
      for (String name : list(directory)) {
        Matcher parts = NAME.matcher(name);
        String path = directory + "/" + name;
        if (directory.equals(CHECKPOINTS) && parts.matches()) {
          links.add(
              new Link(
                  node,
                  path,
                  Long.parseLong(parts.group(1)),
                  Long.parseLong(parts.group(2)),
                  null));
        } else if (!directory.equals(CHECKPOINTS) && OLD_NAME.matcher(name).matches()) {
          long to = Long.parseLong(name);
          links.add(new Link(node, path, directory.equals(OLD_COMMITS) ? to - 1 : 0, to, null));
        }
      }
    }
    return links;
  }

  /** The commits in the log that come after a sequence number, newest first. */
  public List<Link> commitsAfter(long sequence) throws IOException {
    // A walk that hangs is left behind on another thread.
    Queue<Link> links = new ConcurrentLinkedQueue<>();
    walk(
        trailer -> {
          if (trailer.sequence() > sequence && trailer.recordBytes() > 0) {
            links.add(
                new Link(
                    node,
                    Location.Kind.SEGMENT.path(trailer.segment()),
                    trailer.sequence() - 1,
                    trailer.sequence(),
                    trailer));
          }
          // A commit that was cut short may lie before one with a lower number.
          return trailer.sequence() >= sequence;
        });
    return List.copyOf(links);
  }

  /** The highest sequence number of which the node has any trace, or 0. Quick. */
  public long newest() throws IOException {
    LogReader.Tail tail = tail();
    long sound = newestSound(tail);
    Trailer last = tail.last();
    if (sound == 0 || !tail.rotten()) {
      return sound;
    }
    return Math.max(sound, (last == null ? sound : last.sequence()) + 1);
  }

  /** Like {@link #newest}, but it guesses nothing from rot. */
  long newestSound() throws IOException {
    return newestSound(tail());
  }

  private long newestSound(LogReader.Tail tail) {
    Trailer last = tail.last();
    return Math.max(
        files().stream().mapToLong(Link::to).max().orElse(0), last == null ? 0 : last.sequence());
  }

  /** Whether the last commit that was written here has rotted so that nothing is known of it. */
  boolean endsInRot() throws IOException {
    return tail().rotten();
  }

  /** Whether this copy ends with the head. Quick. */
  public boolean isAt(Head head) throws IOException {
    LogReader.Tail tail = tail();
    Trailer last = tail.last();
    if (!tail.clean() || newest() != head.sequence()) {
      return false;
    }
    if (last != null && last.sequence() == head.sequence() && last.recordBytes() > 0) {
      return last.id() == head.id();
    }
    for (Link file : files()) {
      if (file.to() == head.sequence()
          && file.stamp(store).filter(stamp -> stamp.id() == head.id()).isPresent()) {
        return true;
      }
    }
    return false;
  }

  /** Whether this copy alone could rebuild the index up to the head. Reads all of it. */
  public boolean isComplete(Head head, Consumer<Entry> listener) throws IOException {
    try {
      new Replay(store, List.of(node)).chainTo(head, link -> link.isWhole(listener));
      return true;
    } catch (StoreException.DataLoss e) {
      return false;
    }
  }

  /** Whether anything here is a sound part of this store's journal or logs. */
  public boolean isOurs() throws IOException {
    for (Link file : files()) {
      if (file.stamp(store).isPresent()) {
        return true;
      }
    }
    return tail().last() != null;
  }

  /**
   * Makes durable what a writer that crashed had appended. Only the last segment can have such
   * bytes, since a writer syncs each segment before it begins the next.
   */
  public void sync() throws IOException {
    List<Long> segments = new LogReader(node, store).segments();
    if (!segments.isEmpty()) {
      try (Node.Appender last =
          node.append(Location.Kind.SEGMENT.path(segments.get(segments.size() - 1)))) {
        last.sync();
      }
      node.syncDirectory(Location.Kind.SEGMENT.directory());
    }
  }

  /** Deletes what a crash left half written, and makes the names of the rest durable. */
  public void tidy() throws IOException {
    deleteIf(name -> name.endsWith(NodeFiles.PARTIAL));
    deleteIn(Location.Kind.SEGMENT.directory(), name -> name.endsWith(NodeFiles.PARTIAL));
  }

  /**
   * Throws unless the node takes a write. A crash leaves nothing that {@link #tidy} does not
   * delete.
   */
  public void probe() throws IOException {
    String name = Location.Kind.SEGMENT.directory() + "/probe";
    try (Node.Output output = NodeFiles.begin(node, name)) {
      output.write(ByteBuffer.allocate(PROBE_BYTES));
      output.sync();
    } finally {
      node.delete(name + NodeFiles.PARTIAL);
    }
    node.syncDirectory(Location.Kind.SEGMENT.directory());
  }

  /** Deletes the whole copy, but for the segments that still hold extents. */
  public void wipe(Collection<String> keptSegments) throws IOException {
    deleteIf(name -> true);
    deleteIn(Location.Kind.SEGMENT.directory(), name -> !keptSegments.contains(name));
  }

  /** Deletes files other than segments. */
  void deleteIf(Predicate<String> unwanted) throws IOException {
    for (String directory : DIRECTORIES) {
      deleteIn(directory, unwanted);
    }
  }

  private void deleteIn(String directory, Predicate<String> unwanted) throws IOException {
    List<String> files = node.list(directory);

    for (String file : files) {
      if (unwanted.test(directory + "/" + file)) {
        node.delete(directory + "/" + file);
      }
    }
    if (!files.isEmpty()) {
      node.syncDirectory(directory);
    }
  }

  private LogReader.Tail tail() throws IOException {
    return walk(trailer -> false);
  }

  private LogReader.Tail walk(Predicate<Trailer> visitor) throws IOException {
    try {
      return new LogReader(node, store).walk(visitor);
    } catch (IOException e) {
      if (!node.isLocal()) {
        throw e;
      }
      // The log may hold anything. If the checkpoints are out of reach too, the node shows nothing.
      return new LogReader.Tail(null, false, true);
    }
  }

  private List<String> list(String directory) {
    try {
      return node.list(directory);
    } catch (IOException e) {
      return List.of();
    }
  }
}
