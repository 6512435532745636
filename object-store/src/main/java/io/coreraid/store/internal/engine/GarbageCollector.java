package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.NodeFiles;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.LocalState;
import io.coreraid.store.internal.env.StoreLocks;
import io.coreraid.store.internal.journal.Journal;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.ConcurrentSkipListSet;

/**
 * Deletes the extents that neither the catalog nor an open snapshot refers to. Only for the writer.
 */
final class GarbageCollector {
  private static final int BATCH = 10_000;

  private final Snapshot snapshot;
  private final Journal extentNodes;

  GarbageCollector(Snapshot snapshot, Journal extentNodes) {
    this.snapshot = snapshot;
    this.extentNodes = extentNodes;
  }

  /** Deletes recorded garbage, oldest first, until it comes to some that a reader may need. */
  void collect() throws IOException {
    List<LocalState.Garbage> previous = List.of();
    for (List<LocalState.Garbage> batch = collect(BATCH);
        !batch.isEmpty() && !batch.equals(previous);
        batch = collect(BATCH)) {
      previous = batch;
    }
  }

  /**
   * Deletes up to {@code limit} extents of recorded garbage, and returns the records it cleared.
   */
  List<LocalState.Garbage> collect(int limit) throws IOException {
    List<LocalState.Garbage> batch = unpinned(snapshot.localState().oldestGarbage(limit));
    if (!batch.isEmpty()) {
      List<NewExtents.Placed> extents = new ArrayList<>();
      for (LocalState.Garbage garbage : batch) {
        ExtentId.parse(garbage.path())
            .ifPresent(id -> extents.add(new NewExtents.Placed(garbage.node(), id)));
      }
      delete(unused(extents));
      // A node that is out of reach falls behind in the journal, and is swept when it returns.
      snapshot.localState().forgetGarbage(batch);
    }
    return batch;
  }

  /**
   * Finds every extent on the nodes that the catalog does not refer to, and records it as garbage.
   */
  void sweep() throws IOException {
    snapshot.index().verify();
    long sequence = snapshot.index().head().sequence();
    Set<String> directories = new ConcurrentSkipListSet<>();
    onEveryNode(
        (id, node) -> {
          List<String> own =
              node.list(ExtentId.ROOT).stream().filter(name -> name.matches("\\d+")).toList();
          directories.addAll(own);
          // A deletion that was never synced does not show, and a power loss could undo it.
          for (String directory : own) {
            node.syncDirectory(ExtentId.ROOT + "/" + directory);
          }
        });
    for (String directory : directories) {
      String path = ExtentId.ROOT + "/" + directory;
      Collection<NewExtents.Placed> present = new ConcurrentLinkedDeque<>();
      onEveryNode(
          (id, node) -> {
            for (String file : node.list(path)) {
              ExtentId.parse(path + "/" + file)
                  .ifPresent(extent -> present.add(new NewExtents.Placed(id, extent)));
            }
          });
      snapshot.localState().addGarbage(sequence, unused(present));
    }
  }

  /** Deletes those of the extents that the index does not refer to. */
  void deleteIfUnused(Collection<NewExtents.Placed> extents) throws IOException {
    delete(unused(extents));
  }

  /** Deletes files durably. A node that fails is dropped from the journal. */
  private void delete(Collection<NewExtents.Placed> extents) throws IOException {
    onEveryNode(
        (id, node) -> {
          Set<String> directories = new TreeSet<>();
          for (NewExtents.Placed extent : extents) {
            if (extent.node() == id && node.size(extent.id().path()) >= 0) {
              node.delete(extent.id().path());
              directories.add(NodeFiles.directoryOf(extent.id().path()));
            }
          }
          for (String directory : directories) {
            node.syncDirectory(directory);
          }
        });
  }

  /** Tries the action on the nodes that have been dropped from the journal. */
  void onFailedNodes(Journal.Action action) throws IOException {
    Map<Integer, Node> failed = new TreeMap<>(snapshot.nodes().readable());
    failed.keySet().retainAll(extentNodes.failures().keySet());
    new Journal(failed, snapshot.environment().executor()).onEach(action);
  }

  /**
   * Runs the action on failed nodes too: a node that is too full to take the journal can still
   * delete, and needs the space most.
   */
  private void onEveryNode(Journal.Action action) throws IOException {
    onFailedNodes(action);
    extentNodes.onEach(action);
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

  private List<NewExtents.Placed> unused(Collection<NewExtents.Placed> extents) throws IOException {
    // The snapshot's own catalog may have cached a group that another transaction has changed
    // since.
    Catalog catalog = new Catalog(snapshot.index());
    Map<Long, Set<NewExtents.Placed>> used = new HashMap<>();
    List<NewExtents.Placed> unused = new ArrayList<>();
    for (NewExtents.Placed extent : extents) {
      long group = extent.id().group();
      Set<NewExtents.Placed> ofGroup = used.get(group);
      if (ofGroup == null) {
        ofGroup = catalog.findGroup(group).map(GroupEntry::extents).orElse(Set.of());
        used.put(group, ofGroup);
      }
      if (!ofGroup.contains(extent)) {
        unused.add(extent);
      }
    }
    return unused;
  }
}
