package io.coreraid.store.internal.engine;

import java.io.IOException;
import java.util.Set;

/**
 * The part of settling a store that takes longer the more it holds. Changes need not wait for it.
 *
 * @param checkpoint whether some keeper may lack earlier commits
 * @param toSweep the nodes that may have files which nothing refers to
 */
record Cleanup(boolean checkpoint, Set<Integer> toSweep) {
  /** Returns false if it was broken off. */
  boolean run(Committer committer, WriterAccess access) throws IOException {
    return (!checkpoint
            || access.during(() -> committer.reclaimer().checkpoint(committer.keepers(), access)))
        && new Sweep(committer, access).run(toSweep);
  }
}
