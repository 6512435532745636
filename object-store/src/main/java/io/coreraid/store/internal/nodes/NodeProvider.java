package io.coreraid.store.internal.nodes;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.NodeEntry;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.StoreDirectory;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.ServiceLoader;

/**
 * Where a store's nodes come from. All that differs between local directories and a cluster lies
 * behind this interface and the {@link NodeSet} that it finds. Thread-safe.
 */
public interface NodeProvider {
  /** Opens providers of one kind. Implementations are found by {@link ServiceLoader}. */
  interface Factory {
    /** The {@link StoreDirectory#providerKind} of the stores that this factory opens. */
    String kind();

    NodeProvider open(StoreDirectory directory, Environment environment) throws IOException;
  }

  /**
   * What a recovery found.
   *
   * @param rebuilt false if the catalog was sound, and so was kept
   * @param commit the newest commit in the journal
   */
  record Recovery(boolean rebuilt, long commit, int nodesFound) {}

  /**
   * Finds the catalog's members as they are now, with the nodes that keep the journal and any means
   * of running plans on the nodes.
   *
   * @throws Fenced if another writer has taken the store over
   */
  NodeSet find(Catalog catalog) throws IOException;

  /**
   * Throws if the nodes as a whole are out of reach, or another writer has taken the store over.
   */
  void requireCurrent() throws IOException;

  /**
   * Shuts out the last writer, and rebuilds the catalog from the journal unless it is sound.
   *
   * @param directories where else to look for nodes
   */
  Recovery recover(List<Path> directories, boolean dryRun) throws IOException;

  /**
   * Validates a location that an operator gave, and returns it in the form of {@link
   * NodeSet.Member#location}.
   */
  String checkLocation(String given) throws StoreException;

  /**
   * Enrols the node at {@code location} as member {@code id}. The id is either new, or that of an
   * offline member to be replaced.
   *
   * @param commit records the member durably. A dry run only checks, and does not call it
   * @return the member's location
   */
  String enrol(
      NodeSet nodes,
      Catalog catalog,
      int id,
      String location,
      boolean dryRun,
      Pipeline.Receiver<NodeEntry> commit)
      throws IOException;

  /** Forgets a member, once its removal has been committed. */
  void retire(NodeSet nodes, NodeSet.Member member) throws IOException;

  /** What to tell an operator when this many nodes have the same {@link Node#device}. */
  String sharedDeviceWarning(int nodes);
}
