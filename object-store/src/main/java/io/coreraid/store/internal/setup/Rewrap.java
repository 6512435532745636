package io.coreraid.store.internal.setup;

import io.coreraid.blocks.internal.crypto.DataKey;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.encryption.Vault;
import io.coreraid.store.internal.encryption.WrappedKey;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** Changes an encrypted store's passphrase. The data key stays, so no data is written again. */
public final class Rewrap {
  /**
   * The store that was changed.
   *
   * @param offlineNodes these keep the old passphrase until they are back and the store is changed
   */
  public record Result(String store, List<Integer> offlineNodes) {}

  private Rewrap() {}

  /** {@code newPassphrase} is asked for once the old one has proved right. It needs no lock. */
  public static Result run(Engine engine, Pipeline.Task<String> newPassphrase, boolean dryRun)
      throws IOException {
    Path directory = engine.directory().path();
    Vault vault = engine.environment().vault();
    DataKey key = vault.key(directory, engine.settings().keyId());
    if (key == null) {
      throw new StoreException.Refused(
          "the store is not encrypted; only 'coreraid init --encrypt' makes one that is");
    }
    String passphrase = newPassphrase.run();
    NodeSet nodes = engine.query(Snapshot::nodes);
    long newest = Vault.wrappedIn(directory, key.id()).generation();
    for (Node node : nodes.withLogs().values()) {
      newest = Math.max(newest, WrappedKey.in(node).map(WrappedKey::generation).orElse(0L));
    }
    WrappedKey wrapped = vault.wrap(key, passphrase, newest + 1);
    if (!dryRun) {
      // Every writer copies the directory's file to the nodes, so a crash after this loses nothing.
      wrapped.copyTo(new DirectoryNode(directory));
      for (Node node : nodes.withLogs().values()) {
        wrapped.copyTo(node);
      }
    }
    return new Result(
        directory.toString(),
        nodes.members().stream()
            .filter(member -> member.problem() != null && !nodes.isCluster())
            .map(NodeSet.Member::id)
            .toList());
  }
}
