package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.node.Node;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Comparator;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Containers and segments that were read lately: their descriptors and lengths. Its owner clears it
 * often, so a file that has been deleted is soon missed, and its space freed. Thread-safe.
 */
final class OpenFiles {
  private record Key(Node node, Location.Kind kind, long file) {}

  /** A descriptor, which is closed when neither the cache nor a reader has it. */
  private static final class Shared implements Node.Input {
    private final Node.Input input;
    private final AtomicInteger users = new AtomicInteger(1);
    private volatile long usedNanos;

    Shared(Node.Input input) {
      this.input = input;
    }

    boolean tryUse() {
      usedNanos = System.nanoTime();
      return users.getAndUpdate(count -> count == 0 ? 0 : count + 1) > 0;
    }

    @Override
    public void read(long position, ByteBuffer into) throws IOException {
      input.read(position, into);
    }

    @Override
    public void close() {
      try {
        if (users.decrementAndGet() == 0) {
          input.close();
        }
      } catch (IOException e) {
        // A failed close is harmless: every byte read has been verified.
      }
    }
  }

  private final Map<Key, Shared> inputs = new ConcurrentHashMap<>();
  private final KnownHolders holders = new KnownHolders();
  private final int maxOpen;

  OpenFiles(int maxOpen) {
    this.maxOpen = maxOpen;
  }

  /** Opens the file of an extent. The caller closes it. */
  Node.Input open(Node node, Extent extent) throws IOException {
    Location location = extent.location();
    Key key = new Key(node, location.kind(), location.file());
    Shared known = inputs.get(key);
    if (known != null && known.tryUse()) {
      return known;
    }
    Node.Input input = node.open(extent.path(), location.offset(), location.bytes());
    if (maxOpen == 0 || !isCached(node, location)) {
      return input;
    }
    if (inputs.size() >= maxOpen) {
      inputs.entrySet().stream()
          .min(Comparator.comparingLong(each -> each.getValue().usedNanos))
          .ifPresent(oldest -> evict(oldest.getKey(), oldest.getValue()));
    }
    Shared shared = new Shared(input);
    shared.tryUse();
    if (inputs.putIfAbsent(key, shared) != null) {
      shared.close();
    }
    return shared;
  }

  /** Whether an extent's file is long enough to hold it, or lately was. */
  boolean holds(Node node, Extent extent) throws IOException {
    return !holders.of(node, extent).isEmpty();
  }

  void clear() {
    holders.clear();
    inputs.forEach(this::evict);
  }

  private void evict(Key key, Shared shared) {
    if (inputs.remove(key, shared)) {
      shared.close();
    }
  }

  private static boolean isCached(Node node, Location location) {
    return node.isLocal() && location.kind() != Location.Kind.OWN_FILE;
  }
}
