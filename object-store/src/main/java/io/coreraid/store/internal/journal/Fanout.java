package io.coreraid.store.internal.journal;

import io.coreraid.blocks.internal.crypto.DataKey;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import java.io.IOException;
import java.util.Collection;
import java.util.Collections;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/** Does something on many nodes at once. A node that fails is dropped for good. Thread-safe. */
public final class Fanout {
  /** Something to do on a node. */
  public interface Action {
    void run(int id, Node node) throws IOException;
  }

  private final Executor executor;
  private final SortedMap<Integer, IOException> failures = new ConcurrentSkipListMap<>();
  private final @Nullable DataKey dataKey;
  private volatile SortedMap<Integer, Node> nodes;

  public Fanout(Map<Integer, Node> nodes, Executor executor) {
    this.nodes = Collections.unmodifiableSortedMap(new TreeMap<>(nodes));
    this.executor = executor;
    dataKey = nodes.values().stream().findAny().map(Node::dataKey).orElse(null);
  }

  /** The {@link Node#dataKey} that all the nodes share. */
  @Nullable DataKey dataKey() {
    return dataKey;
  }

  /** The nodes that have not failed so far. */
  public SortedMap<Integer, Node> nodes() {
    return nodes;
  }

  /** Those of some nodes that have not failed so far. */
  public SortedMap<Integer, Node> nodes(Collection<Integer> ids) {
    SortedMap<Integer, Node> some = new TreeMap<>(nodes);
    some.keySet().retainAll(ids);
    return some;
  }

  /** Why each of the others was dropped. */
  public SortedMap<Integer, IOException> failures() {
    return Collections.unmodifiableSortedMap(failures);
  }

  public synchronized void drop(int id, IOException cause) {
    if (failures.putIfAbsent(id, cause) == null) {
      SortedMap<Integer, Node> rest = new TreeMap<>(nodes);
      rest.remove(id);
      nodes = Collections.unmodifiableSortedMap(rest);
    }
  }

  public void onEach(Action action) throws IOException {
    on(nodes.keySet(), action);
  }

  public void on(Collection<Integer> targets, Action action) throws IOException {
    try (Pipeline<Boolean> pipeline = new Pipeline<>(executor, Pipeline.DISK_WINDOW, done -> {})) {
      for (Map.Entry<Integer, Node> node : nodes(targets).entrySet()) {
        pipeline.submit(
            () -> {
              try {
                action.run(node.getKey(), node.getValue());
              } catch (IOException e) {
                drop(node.getKey(), e);
              }
              return true;
            });
      }
      pipeline.finish();
    }
  }
}
