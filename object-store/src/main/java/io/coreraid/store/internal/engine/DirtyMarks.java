package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.io.FairLock;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.journal.Fanout;
import java.io.IOException;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Marker files that show a writer at work, and so show the next one that it crashed. One in the
 * store's directory means that a commit may have been cut short. One on a node means that files may
 * have been left there that nothing refers to; a small change makes none, so it marks no node.
 * Thread-safe.
 */
final class DirtyMarks {
  private static final String FILE = "dirty";
  private static final int STORE = Integer.MIN_VALUE;

  private final Set<Integer> marked = ConcurrentHashMap.newKeySet();
  private final Map<Integer, FairLock> locks = new ConcurrentHashMap<>();
  private final Node directory;
  private final Fanout nodes;

  DirtyMarks(StoreDirectory directory, Fanout nodes) {
    this.directory = new DirectoryNode(directory.path());
    this.nodes = nodes;
  }

  static boolean isDirty(StoreDirectory directory) {
    return isDirty(new DirectoryNode(directory.path()));
  }

  static boolean isDirty(Node node) {
    try {
      return node.size(FILE) >= 0;
    } catch (IOException e) {
      // Settling could not reach this node either.
      return false;
    }
  }

  void markStore() throws IOException {
    mark(STORE, directory);
  }

  void mark(int id, Node node) throws IOException {
    if (!marked.contains(id)) {
      locks
          .computeIfAbsent(id, absent -> new FairLock())
          .exclusively(
              () -> {
                if (node.size(FILE) < 0) {
                  node.create(FILE).close();
                }
                if (!marked.contains(id)) {
                  // A marker that the last writer left may not be durable yet either.
                  node.syncDirectory("");
                }
                return marked.add(id);
              });
    }
  }

  /** Removes the markers, but for those on nodes that have failed. */
  void clear() throws IOException {
    nodes.on(marked, (id, node) -> node.delete(FILE));
    if (marked.contains(STORE)) {
      directory.delete(FILE);
    }
  }
}
