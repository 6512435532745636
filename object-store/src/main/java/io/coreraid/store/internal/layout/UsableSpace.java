package io.coreraid.store.internal.layout;

import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.LongStream;

/** How many bytes of data, not counting parity, the nodes can take in full groups. */
public final class UsableSpace {
  /**
   * The rest goes to checksums, the journal, and the last bytes of each node that no group fits.
   */
  private static final double FILLED_SHARE = 0.98;

  private interface Gauge {
    long of(int id, Node node) throws IOException;
  }

  private UsableSpace() {}

  public static long free(Snapshot snapshot) throws IOException {
    snapshot.updateReserve();
    return (long)
        (FILLED_SHARE
            * usable(snapshot, shares(snapshot, (id, node) -> snapshot.io().space().room(id))));
  }

  /**
   * The total capacity. It is {@link Long#MAX_VALUE} while a node is offline, so that an outage
   * never shrinks it.
   */
  public static long total(Snapshot snapshot) {
    long[] shares = shares(snapshot, (id, node) -> node.capacityBytes());
    return shares.length < mainTier(snapshot).size() ? Long.MAX_VALUE : usable(snapshot, shares);
  }

  /**
   * The bytes that each of n columns can have. No node holds more than one block of a row, so a
   * node that is much larger than the others cannot be filled.
   */
  static double perColumn(long[] rooms, int n) {
    long[] ascending = LongStream.of(rooms).sorted().toArray();
    int width = Math.min(n, ascending.length);
    double sum = LongStream.of(ascending).asDoubleStream().sum();
    double least = width == 0 ? 0 : Double.MAX_VALUE;
    for (int large = 0; large < width; large++) {
      least = Math.min(least, sum / (width - large));
      sum -= (double) ascending[ascending.length - 1 - large];
    }
    return least;
  }

  /**
   * The bytes that the gauge gives for each online node of the main tier. Nodes that share a device
   * split its bytes equally.
   */
  private static long[] shares(Snapshot snapshot, Gauge gauge) {
    List<String> devices = new ArrayList<>();
    List<Long> bytes = new ArrayList<>();
    Map<Integer, Node> online = new TreeMap<>(snapshot.nodes().online());
    online.keySet().retainAll(mainTier(snapshot));
    online.forEach(
        (id, node) -> {
          try {
            long amount = Math.max(0, gauge.of(id, node));
            devices.add(node.device());
            bytes.add(amount);
          } catch (IOException e) {
            // It has just gone offline.
          }
        });
    return IntStream.range(0, bytes.size())
        .mapToLong(i -> bytes.get(i) / Collections.frequency(devices, devices.get(i)))
        .toArray();
  }

  private static long usable(Snapshot snapshot, long[] shares) {
    Shape shape = snapshot.catalog().settings().shape();
    return (long)
        (perColumn(shares, shape.n()) * Math.min(shape.n(), shares.length) / shape.spaceRatio());
  }

  private static Set<Integer> mainTier(Snapshot snapshot) {
    return snapshot
        .nodes()
        .inTier(snapshot.nodes().mainTier(snapshot.catalog().settings().shape()));
  }
}
