package io.coreraid.store.internal.journal;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.NodeFiles;
import io.coreraid.store.internal.catalog.Entry;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;

/**
 * Writes to the journal on a set of nodes at once. A node that fails is dropped from the set, and
 * catches up by a checkpoint in a later transaction.
 */
public final class Journal {
  private final SortedMap<Integer, Node> nodes;
  private final SortedMap<Integer, IOException> failures = new TreeMap<>();
  private final Executor executor;

  /** Something to do on a node. */
  public interface Action {
    void run(int id, Node node) throws IOException;
  }

  public Journal(Map<Integer, Node> nodes, Executor executor) {
    this.nodes = new TreeMap<>(nodes);
    this.executor = executor;
  }

  /** The nodes that have not failed. */
  public SortedMap<Integer, Node> nodes() {
    return new TreeMap<>(nodes);
  }

  /** Why each of the others was dropped. */
  public SortedMap<Integer, IOException> failures() {
    return Collections.unmodifiableSortedMap(failures);
  }

  /** Makes a commit durable on each node that stays in the set, and returns its size. */
  public long append(Stamp stamp, List<Entry> changes) throws IOException {
    ByteArrayOutputStream file = new ByteArrayOutputStream();
    JournalFormat.write(stamp, Entry.Source.of(changes), file::writeBytes);
    byte[] bytes = file.toByteArray();
    onEach(
        (id, node) ->
            NodeFiles.publish(
                node, JournalCopy.name(JournalCopy.COMMITS, stamp.sequence()), bytes));
    return bytes.length;
  }

  /**
   * Takes a failed commit back from the nodes it was sent to, and says whether it is surely gone.
   */
  public static boolean retract(Stamp stamp, Collection<Node> sentTo) {
    String name = JournalCopy.name(JournalCopy.COMMITS, stamp.sequence());
    boolean gone = true;
    for (Node node : sentTo) {
      try {
        new JournalCopy(node).deleteIf(file -> file.startsWith(name));
        node.syncDirectory(node.list("").contains(JournalCopy.COMMITS) ? JournalCopy.COMMITS : "");
      } catch (IOException e) {
        gone = false;
      }
    }
    return gone;
  }

  /** Replaces the copy on some nodes by a checkpoint, and returns its size. */
  public long checkpoint(Set<Integer> targets, Stamp stamp, Entry.Source entries)
      throws IOException {
    String name = JournalCopy.name(JournalCopy.CHECKPOINTS, stamp.sequence());
    Map<Integer, Node.Output> outputs = new ConcurrentHashMap<>();
    try {
      on(targets, (id, node) -> outputs.put(id, NodeFiles.begin(node, name)));
      long bytes =
          JournalFormat.write(
              stamp,
              entries,
              frame ->
                  on(
                      targets,
                      (id, node) -> requireNonNull(outputs.get(id)).write(frame, 0, frame.length)));
      on(
          targets,
          (id, node) -> {
            try (Node.Output output = requireNonNull(outputs.remove(id))) {
              output.sync();
            }
            NodeFiles.complete(node, name);
            new JournalCopy(node).deleteIf(file -> !file.equals(name));
          });
      return bytes;
    } finally {
      outputs.forEach((id, output) -> discard(output));
    }
  }

  /** Runs the action on every node at once. */
  public void onEach(Action action) throws IOException {
    on(Set.copyOf(nodes.keySet()), action);
  }

  private void on(Set<Integer> targets, Action action) throws IOException {
    Map<Integer, IOException> failed = new ConcurrentHashMap<>();
    try (Pipeline<Boolean> pipeline = new Pipeline<>(executor, Pipeline.DISK_WINDOW, done -> {})) {
      for (Map.Entry<Integer, Node> node : nodes.entrySet()) {
        if (targets.contains(node.getKey())) {
          pipeline.submit(
              () -> {
                try {
                  action.run(node.getKey(), node.getValue());
                } catch (IOException e) {
                  failed.put(node.getKey(), e);
                }
                return true;
              });
        }
      }
      pipeline.finish();
    }
    failures.putAll(failed);
    nodes.keySet().removeAll(failed.keySet());
  }

  private static void discard(Node.Output output) {
    try {
      output.close();
    } catch (IOException e) {
      // The file never gets its name, and a later transaction deletes it.
    }
  }
}
