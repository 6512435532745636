package io.coreraid.store.internal.engine;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.container.Containers;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.FairLock;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.NodeFiles;
import io.coreraid.store.internal.catalog.LocalState;
import io.coreraid.store.internal.env.StoreLocks;
import io.coreraid.store.internal.journal.Fanout;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;

/**
 * Deletes the files that neither the catalog nor an open snapshot refers to. Commits wait while it
 * chooses files, but not while it deletes them. Only for the writer. Thread-safe.
 */
final class GarbageCollector {
  private static final int BATCH = 64;

  /** Recorded as garbage of a node that a sweep could not reach. No file has this name. */
  private static final String UNSWEPT = "unswept";

  private final Snapshot snapshot;
  private final Containers containers;
  private final FairLock catalogLock;
  private final BooleanSupplier inDoubt;

  /** The nodes whose garbage waits for a later writer. */
  private final Set<Integer> skipped = ConcurrentHashMap.newKeySet();

  private volatile boolean leftNothing = true;

  /** Nothing is deleted while a commit is {@code inDoubt}, since it may refer to any new file. */
  GarbageCollector(
      Snapshot snapshot, Containers containers, FairLock catalogLock, BooleanSupplier inDoubt) {
    this.snapshot = snapshot;
    this.containers = containers;
    this.catalogLock = catalogLock;
    this.inDoubt = inDoubt;
    skipped.addAll(outOfReach(snapshot.nodes()));
  }

  static Set<Integer> outOfReach(NodeSet nodes) {
    return nodes.members().stream()
        .map(NodeSet.Member::id)
        .filter(id -> !nodes.readable().containsKey(id))
        .collect(Collectors.toCollection(TreeSet::new));
  }

  /** The nodes that were out of reach at a sweep, and are back. */
  static Set<Integer> unswept(Snapshot snapshot) throws IOException {
    Set<Integer> nodes = new TreeSet<>();
    for (int id : snapshot.nodes().readable().keySet()) {
      if (snapshot.localState().isGarbage(new NodeFile(id, UNSWEPT))) {
        nodes.add(id);
      }
    }
    return nodes;
  }

  static boolean isUsed(Snapshot snapshot, NodeFile file) throws IOException {
    for (NodeFile name : snapshot.nodes().namesOf(file)) {
      if (snapshot.index().fileUsage().isUsed(name)) {
        return true;
      }
    }
    return false;
  }

  /** Whether every file that was abandoned has been deleted, or recorded as garbage. */
  boolean leftNothing() {
    return leftNothing;
  }

  /** Lets garbage be collected again on the nodes where a deletion failed. */
  void retryFailedNodes() {
    skipped.retainAll(outOfReach(snapshot.nodes()));
  }

  /** Deletes the recorded garbage that no reader needs, or as much as it can in this time. */
  void collect(WriterAccess access, long nanos) throws IOException {
    long start = System.nanoTime();
    boolean[] more = {true};
    while (more[0] && System.nanoTime() - start < nanos) {
      more[0] = false;
      access.during(() -> more[0] = collectBatch());
    }
  }

  /** Deletes some of the oldest garbage, and returns whether more may be waiting. */
  private boolean collectBatch() throws IOException {
    List<LocalState.Garbage> batch = new ArrayList<>();
    List<NodeFile> unused =
        catalogLock.exclusively(
            () -> {
              if (!inDoubt.getAsBoolean()) {
                batch.addAll(unpinned(snapshot.localState().oldestGarbage(BATCH, skipped)));
              }
              batch.removeIf(garbage -> !containers.tryRetire(garbage.file()));
              return unused(batch.stream().map(LocalState.Garbage::file).toList());
            });
    if (batch.isEmpty()) {
      return false;
    }
    skipped.addAll(delete(unused));
    batch.removeIf(garbage -> skipped.contains(garbage.file().node()));
    return catalogLock.exclusively(
        () -> {
          snapshot.localState().forgetGarbage(batch);
          return true;
        });
  }

  /**
   * Records those of the files that the index does not refer to as garbage from a commit on. The
   * caller holds the catalog's lock. Always returns true, so that it can serve as a task.
   */
  boolean addIfUnused(long sequence, Collection<NodeFile> files) throws IOException {
    snapshot.localState().addGarbage(sequence, unused(files));
    return true;
  }

  /** Deletes the containers of an abandoned change, unless they hold something else. */
  void discard(Set<NodeFile> files) throws IOException {
    if (files.isEmpty()) {
      return;
    }
    List<NodeFile> unused =
        catalogLock.exclusively(
            () -> {
              List<NodeFile> free = new ArrayList<>();
              for (NodeFile file : inDoubt.getAsBoolean() ? Set.<NodeFile>of() : files) {
                // A container that is garbage once had extents, which a reader may still need.
                if (containers.tryRetire(file) && !snapshot.localState().isGarbage(file)) {
                  free.add(file);
                  recordSize(file);
                }
              }
              return unused(free);
            });
    if (!delete(unused).isEmpty()) {
      leftNothing = false;
    }
  }

  /**
   * Has the nodes that are out of reach swept when they are back. No transaction may be running.
   */
  void noteOutOfReach() throws IOException {
    snapshot
        .localState()
        .addGarbage(
            0, outOfReach(snapshot.nodes()).stream().map(id -> new NodeFile(id, UNSWEPT)).toList());
  }

  /** For a node that a sweep could not list. Only a member keeps a dirty marker of its own. */
  void noteUnswept() {
    if (snapshot.nodes().isCluster()) {
      leftNothing = false;
    }
  }

  private void recordSize(NodeFile file) throws IOException {
    long size;
    try {
      size = requireNonNull(snapshot.nodes().readable().get(file.node())).size(file.path());
    } catch (IOException e) {
      // The next sweep records it.
      return;
    }
    snapshot.index().fileUsage().recordSize(file, size);
  }

  /**
   * Deletes files durably, and returns the nodes on which that failed. It tries the nodes that take
   * no writes too: one that is too full for the journal can still delete, and needs the space most.
   */
  private Set<Integer> delete(Collection<NodeFile> files) throws IOException {
    Map<Integer, Node> all = new TreeMap<>(snapshot.nodes().readable());
    all.putAll(snapshot.nodes().withLogs());
    Fanout nodes = new Fanout(all, snapshot.environment().executor());
    nodes.on(
        files.stream().map(NodeFile::node).collect(Collectors.toSet()),
        (id, node) -> {
          if (node.isHung()) {
            // A file that is absent now may yet be made by a late write.
            throw new Node.Hung(node.location(), "writes");
          }
          Set<String> directories = new TreeSet<>();
          for (NodeFile file : files) {
            if (file.node() == id && node.size(file.path()) >= 0) {
              node.delete(file.path());
              directories.add(NodeFiles.directoryOf(file.path()));
            }
          }
          for (String directory : directories) {
            node.syncDirectory(directory);
          }
        });
    nodes
        .failures()
        .forEach(
            (id, cause) ->
                snapshot
                    .environment()
                    .warnings()
                    .accept(
                        "could not free space on node " + id + ": " + Failures.describe(cause)));
    return nodes.failures().keySet();
  }

  private List<LocalState.Garbage> unpinned(List<LocalState.Garbage> oldestFirst)
      throws IOException {
    long free = -1;
    for (int i = 0; i < oldestFirst.size(); i++) {
      long sequence = oldestFirst.get(i).sequence();
      if (sequence > free) {
        Optional<LockFile.Held> noReaders =
            StoreLocks.excludeBefore(snapshot.directory(), sequence);
        if (noReaders.isEmpty()) {
          return oldestFirst.subList(0, i);
        }
        // Readers that come later see a later commit.
        noReaders.get().close();
        free = sequence;
      }
    }
    return oldestFirst;
  }

  private List<NodeFile> unused(Collection<NodeFile> files) throws IOException {
    List<NodeFile> unused = new ArrayList<>();
    for (NodeFile file : files) {
      if (!isUsed(snapshot, file)) {
        unused.add(file);
      }
    }
    return unused;
  }
}
