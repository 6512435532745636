package io.coreraid.hdfs.internal.remote;

import java.io.IOException;
import java.util.Optional;

/**
 * A RaidNode's client for its DataNodes' plugins. A failed call is not an error, because the caller
 * can always do the work itself.
 */
public interface Plugins {
  Plugins NONE =
      new Plugins() {
        @Override
        public Optional<Peer> peer(int node) {
          return Optional.empty();
        }

        @Override
        public <T> Optional<T> call(int node, String function, Conversation<T> conversation) {
          return Optional.empty();
        }
      };

  /** The caller's end of a call. */
  interface Conversation<T> {
    T with(Channel plugin) throws IOException;
  }

  /**
   * The member's plugin; empty if the member is offline, has no plugin, or its plugin failed
   * recently.
   */
  Optional<Peer> peer(int node);

  /** Empty if the member has no plugin, or the call failed. */
  <T> Optional<T> call(int node, String function, Conversation<T> conversation);
}
