package io.coreraid.store.internal.journal;

import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.NodeFiles;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Head;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** One node's copy of the journal: a checkpoint, and a file for each commit since. */
public record JournalCopy(Node node) {
  static final String COMMITS = "journal";
  static final String CHECKPOINTS = "snapshots";

  private static final Pattern NAME = Pattern.compile("0\\d{18}");

  static String name(String directory, long sequence) {
    String digits = Long.toString(sequence);
    return directory + "/" + "0".repeat(19 - digits.length()) + digits;
  }

  /** The sequence numbers of the files in a directory, ascending; none if it cannot be listed. */
  List<Long> sequences(String directory) {
    try {
      return node.list(directory).stream()
          .filter(name -> NAME.matcher(name).matches())
          .map(Long::valueOf)
          .toList();
    } catch (IOException e) {
      return List.of();
    }
  }

  /** A sequence number past the given one that this copy has a file for, or else 0. Quick. */
  public long beyond(long sequence) {
    long checkpoint = sequences(CHECKPOINTS).stream().mapToLong(Long::longValue).max().orElse(0);
    if (checkpoint > sequence) {
      return checkpoint;
    }
    try {
      return node.size(name(COMMITS, sequence + 1)) >= 0 ? sequence + 1 : 0;
    } catch (IOException e) {
      // A copy that cannot be read shows nothing, like one that is offline.
      return 0;
    }
  }

  /** Whether this copy ends with the head. Quick. */
  public boolean isAt(Head head) {
    Optional<Stamp> stamp = JournalFormat.peek(node, name(CHECKPOINTS, head.sequence()));
    return stamp
            .or(() -> JournalFormat.peek(node, name(COMMITS, head.sequence())))
            .filter(found -> found.id() == head.id())
            .isPresent()
        && beyond(head.sequence()) == 0;
  }

  /** Whether this copy alone could rebuild the index up to the head. Reads all of it. */
  public boolean isComplete(Head head) throws StoreException {
    long id = head.id();
    for (long sequence = head.sequence(); sequence > 0; sequence--) {
      long wanted = id;
      if (JournalFormat.check(node, name(CHECKPOINTS, sequence))
          .filter(stamp -> stamp.id() == wanted)
          .isPresent()) {
        return true;
      }
      Optional<Stamp> commit = JournalFormat.check(node, name(COMMITS, sequence));
      if (commit.isEmpty() || commit.get().id() != id) {
        return false;
      }
      id = commit.get().parent();
    }
    return false;
  }

  /** Whether any file here is a sound part of this store's journal. */
  public boolean belongsTo(long store) {
    return Stream.of(CHECKPOINTS, COMMITS)
        .flatMap(
            directory -> sequences(directory).stream().map(sequence -> name(directory, sequence)))
        .anyMatch(
            name ->
                JournalFormat.peek(node, name).filter(stamp -> stamp.store() == store).isPresent());
  }

  /** Deletes what a crash left half written, and makes the names of the rest durable. */
  public void tidy() throws IOException {
    deleteIf(name -> name.endsWith(NodeFiles.PARTIAL));
  }

  /** Deletes the whole copy. */
  public void wipe() throws IOException {
    deleteIf(name -> true);
  }

  void deleteIf(Predicate<String> unwanted) throws IOException {
    for (String directory : List.of(COMMITS, CHECKPOINTS)) {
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
  }
}
