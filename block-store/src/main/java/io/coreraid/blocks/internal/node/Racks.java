package io.coreraid.blocks.internal.node;

import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** Orders nodes so that a choice of them is spread over racks. */
public final class Racks {
  private Racks() {}

  /**
   * Returns the first item of each rack, then the second of each, and so on. Every prefix of the
   * result is spread over the racks as evenly as possible.
   */
  public static <T> List<T> interleave(List<T> preferredFirst, Function<T, String> rack) {
    Map<String, Integer> seen = new HashMap<>();
    Map<T, Integer> turn = new HashMap<>();
    preferredFirst.forEach(item -> turn.put(item, seen.merge(rack.apply(item), 1, Integer::sum)));
    return preferredFirst.stream()
        .sorted(Comparator.comparingInt(item -> turn.getOrDefault(item, 0)))
        .toList();
  }
}
