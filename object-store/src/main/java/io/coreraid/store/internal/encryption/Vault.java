package io.coreraid.store.internal.encryption;

import io.coreraid.blocks.internal.crypto.DataKey;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Path;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Asks for the passphrase when it is first needed, and keeps the keys that it has unlocked.
 * Thread-safe.
 */
public final class Vault {
  /** A key, and the form in which it is stored. */
  public record Unlocked(DataKey key, WrappedKey wrapped) {}

  private final Pipeline.Task<String> source;
  private final WrappedKey.Cost cost;
  private final Map<Long, DataKey> keys = new ConcurrentHashMap<>();
  private @Nullable String passphrase;

  /** {@code cost} is for the keys that it wraps. */
  public Vault(Pipeline.Task<String> source, WrappedKey.Cost cost) {
    this.source = source;
    this.cost = cost;
  }

  public Vault(Pipeline.Task<String> source) {
    this(source, WrappedKey.Cost.USUAL);
  }

  public static Vault withoutPassphrase() {
    return new Vault(
        () -> {
          throw new StoreException.Refused("the store is encrypted; open it with its passphrase");
        });
  }

  /** Makes the key of a new store. */
  public Unlocked newKey() throws IOException {
    DataKey key = DataKey.generate();
    keys.put(key.id(), key);
    return new Unlocked(key, wrap(key, passphrase(), 0));
  }

  public WrappedKey wrap(DataKey key, String newPassphrase, long generation) throws StoreException {
    return WrappedKey.of(key, newPassphrase, cost, generation);
  }

  /** The key with an id, from a store's directory; null if the id is 0. */
  public @Nullable DataKey key(Path directory, long id) throws IOException {
    DataKey known = keys.get(id);
    return id == 0 || known != null ? known : unlock(List.of(wrappedIn(directory, id))).key;
  }

  public static WrappedKey wrappedIn(Path directory, long id) throws IOException {
    return WrappedKey.in(new DirectoryNode(directory))
        .filter(wrapped -> wrapped.id() == id)
        .orElseThrow(
            () ->
                new StoreException.Corrupt(
                    directory.resolve(WrappedKey.FILE)
                        + " is damaged or missing; 'coreraid recover' brings it back from the"
                        + " nodes"));
  }

  /** Unlocks the key of the store that some nodes belong to; empty if it has none. */
  public Optional<Unlocked> recover(Path directory, Collection<Node> nodes) throws IOException {
    Map<WrappedKey, Integer> copies = new HashMap<>();
    for (Node node : nodes) {
      try {
        WrappedKey.in(node).ifPresent(wrapped -> copies.merge(wrapped, 1, Integer::sum));
      } catch (FileSystemException e) {
        // Another node's copy will do.
      }
    }
    // Any copy may be stale, so all are tried, starting with the likeliest.
    WrappedKey.in(new DirectoryNode(directory))
        .filter(own -> copies.keySet().stream().anyMatch(other -> other.id() == own.id()))
        .ifPresent(own -> copies.put(own, Integer.MAX_VALUE));
    return copies.isEmpty()
        ? Optional.empty()
        : Optional.of(
            unlock(
                copies.keySet().stream()
                    .sorted(Comparator.comparing(copies::get, Comparator.reverseOrder()))
                    .toList()));
  }

  private synchronized Unlocked unlock(List<WrappedKey> candidates) throws IOException {
    for (WrappedKey wrapped : candidates) {
      Optional<DataKey> key = wrapped.unwrap(passphrase());
      if (key.isPresent()) {
        keys.put(wrapped.id(), key.get());
        return new Unlocked(key.get(), wrapped);
      }
    }
    throw new StoreException.Refused("the passphrase is wrong");
  }

  private synchronized String passphrase() throws IOException {
    if (passphrase == null) {
      passphrase = source.run();
    }
    return passphrase;
  }
}
