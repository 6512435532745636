package io.coreraid.store.internal.setup;

import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.nodes.NodeProvider;
import io.coreraid.store.internal.nodes.NodeProviders;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** Rebuilds a store's catalog from its nodes, or tells a sound catalog where they are now. */
public final class Recover {
  /**
   * What the recovery found.
   *
   * @param rebuilt false if the catalog was sound, and so was kept
   */
  public record Result(String store, boolean rebuilt, long commit, int nodesFound) {}

  private Recover() {}

  /**
   * Recovers the store from the nodes that its directory still lists, and any further nodes in
   * {@code directories}.
   */
  public static Result run(Engine engine, List<Path> directories, boolean dryRun)
      throws IOException {
    return run(
        engine, NodeProviders.open(engine.directory(), engine.environment()), directories, dryRun);
  }

  /** Recovers the store on a provider's nodes into the engine's directory. */
  public static Result run(
      Engine engine, NodeProvider provider, List<Path> directories, boolean dryRun)
      throws IOException {
    String store = engine.directory().path().toString();
    NodeProvider.Recovery found = provider.recover(directories, dryRun);
    if (dryRun) {
      return new Result(store, found.rebuilt(), found.commit(), found.nodesFound());
    }
    try (Snapshot snapshot = engine.openSnapshot()) {
      NodeSet.Keepers keepers = snapshot.nodes().keepers();
      if (keepers.online().size() < keepers.majority()) {
        engine
            .environment()
            .warnings()
            .accept(
                "only "
                    + keepers.online().size()
                    + " of "
                    + keepers.count()
                    + " nodes were found; if all of them missed the last changes, those are missing"
                    + " here");
      }
      return new Result(
          store,
          found.rebuilt(),
          snapshot.index().head().sequence(),
          snapshot.nodes().online().size());
    }
  }
}
