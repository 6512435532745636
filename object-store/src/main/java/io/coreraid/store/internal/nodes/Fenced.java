package io.coreraid.store.internal.nodes;

import java.io.IOException;

/** The store has been recovered elsewhere, so this catalog is out of date for good. */
public final class Fenced extends IOException {
  private static final long serialVersionUID = 1;

  public Fenced(String uri) {
    super(
        "the store at "
            + uri
            + " was taken over by another RaidNode, or removed; to take it back, run 'coreraid"
            + " recover'");
  }
}
