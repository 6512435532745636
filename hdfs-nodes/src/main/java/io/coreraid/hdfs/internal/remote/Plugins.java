package io.coreraid.hdfs.internal.remote;

import java.io.IOException;
import java.util.Optional;

/**
 * A RaidNode's way to its plugins. Whatever goes wrong there, the caller can do the work itself.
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

  /** The member's plugin, if it has one that is worth trying. */
  Optional<Peer> peer(int node);

  /** Empty if the member has no plugin, or the call failed. */
  <T> Optional<T> call(int node, String function, Conversation<T> conversation);
}
