package io.coreraid.store.internal.nodes;

import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.env.Tuning;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/** Chooses the members that keep the journal. */
public final class KeeperChoice {
  private KeeperChoice() {}

  /**
   * Returns the keepers that a store should have: so many that a majority of them outnumbers the
   * nodes that may fail. Present keepers stay, unless they cannot be written and another member
   * can.
   *
   * @param writable the members that take writes
   */
  public static List<Integer> choose(
      Shape shape, Tuning tuning, Set<Integer> present, Map<Integer, Node> writable) {
    int wanted = Math.max(tuning.keepers(), 2 * NodeSet.Keepers.toleranceFor(shape) + 1);
    List<Integer> others = writable.keySet().stream().sorted().toList();
    return Stream.of(
            present.stream().sorted().filter(writable::containsKey),
            others.stream(),
            present.stream().sorted())
        .flatMap(ids -> ids)
        .distinct()
        .limit(wanted)
        .sorted()
        .toList();
  }
}
