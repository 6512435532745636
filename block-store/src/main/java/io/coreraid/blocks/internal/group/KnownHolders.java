package io.coreraid.blocks.internal.group;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.node.Node;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Remembers where containers and segments were found, so that their extents share one look-up.
 * Thread-safe.
 */
final class KnownHolders {
  private static final int MAX_FILES = 10_000;

  private record Key(Node node, Location.Kind kind, long file) {}

  private final Map<Key, Node.Holders> files = new ConcurrentHashMap<>();

  /**
   * The holders of an extent now, or lately. An extent that seems to have none is looked up again.
   */
  Set<String> of(Node node, Extent extent) throws IOException {
    Location at = extent.location();
    Node.Holders known = files.get(new Key(node, at.kind(), at.file()));
    Set<String> holders = known == null ? Set.of() : known.of(at.offset(), at.bytes());
    return holders.isEmpty()
        ? requireNonNull(lookUp(node, List.of(extent)).get(extent.path()))
            .of(at.offset(), at.bytes())
        : holders;
  }

  Map<String, Node.Holders> lookUp(Node node, List<Extent> extents) throws IOException {
    Map<String, Node.Holders> found =
        node.holders(extents.stream().map(Extent::path).distinct().toList());
    if (files.size() >= MAX_FILES) {
      files.clear();
    }
    for (Extent extent : extents) {
      Location at = extent.location();
      if (at.kind() != Location.Kind.OWN_FILE) {
        files.put(new Key(node, at.kind(), at.file()), requireNonNull(found.get(extent.path())));
      }
    }
    return found;
  }

  void clear() {
    files.clear();
  }
}
