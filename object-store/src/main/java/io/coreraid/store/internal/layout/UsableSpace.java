package io.coreraid.store.internal.layout;

import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;

/** How many bytes of data, not counting parity, the nodes can take in full groups. */
public final class UsableSpace {
  private interface Gauge {
    long of(Node node) throws IOException;
  }

  private UsableSpace() {}

  public static long free(Snapshot snapshot) {
    return usable(snapshot, shares(snapshot, node -> node.freeBytes() - NewExtents.RESERVE_BYTES));
  }

  /**
   * The total capacity. It is {@link Long#MAX_VALUE} while a node is offline, so that an outage
   * never shrinks it.
   */
  public static long total(Snapshot snapshot) {
    long[] shares = shares(snapshot, Node::capacityBytes);
    return shares.length < snapshot.nodes().members().size()
        ? Long.MAX_VALUE
        : usable(snapshot, shares);
  }

  /**
   * The bytes that the gauge gives for each online node, ascending. Nodes that share a device split
   * its bytes equally.
   */
  private static long[] shares(Snapshot snapshot, Gauge gauge) {
    List<String> devices = new ArrayList<>();
    List<Long> bytes = new ArrayList<>();
    for (Node node : snapshot.nodes().online().values()) {
      try {
        long amount = Math.max(0, gauge.of(node));
        devices.add(node.device());
        bytes.add(amount);
      } catch (IOException e) { // It has just gone offline.
      }
    }
    return IntStream.range(0, bytes.size())
        .mapToLong(i -> bytes.get(i) / Collections.frequency(devices, devices.get(i)))
        .sorted()
        .toArray();
  }

  private static long usable(Snapshot snapshot, long[] shares) {
    Shape shape = snapshot.catalog().settings().shape();
    int width = Math.min(shape.n(), shares.length);
    // No node holds more than one block of a row, so a node that is much larger cannot be filled.
    double perColumn = width == 0 ? 0 : Double.MAX_VALUE;
    for (int large = 0; large < width; large++) {
      perColumn =
          Math.min(
              perColumn,
              (double) Arrays.stream(shares, 0, shares.length - large).sum() / (width - large));
    }
    return (long) (perColumn * width / shape.spaceRatio());
  }
}
