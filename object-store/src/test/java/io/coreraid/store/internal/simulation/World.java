package io.coreraid.store.internal.simulation;

import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.views.ReadAhead;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.Random;
import java.util.SortedMap;
import java.util.SplittableRandom;
import java.util.TreeMap;

/** Simulated nodes and time, and the one place where faults are injected. Single-threaded. */
final class World {
  /** The process has died: this, and every later call, does nothing. */
  static final class Crash extends RuntimeException {
    Crash() {
      super("simulated crash", null, true, false);
    }
  }

  /** The kinds of step that change a node. */
  enum Io {
    CREATE,
    WRITE,
    SYNC,
    RENAME,
    DELETE
  }

  /** Hears of each step before it is made, and may fail it. */
  interface Fault {
    Fault NONE = (node, io) -> {};

    void before(SimulatedNode node, Io io) throws IOException;
  }

  final Random random;
  final SortedMap<Path, SimulatedNode> nodes = new TreeMap<>();
  Fault fault = Fault.NONE;
  private boolean crashed;
  private Instant now = Instant.parse("2030-01-01T00:00:00Z");

  World(long seed) {
    random = new Random(seed);
  }

  Environment environment() {
    return new Environment(
        this::node,
        () -> now = now.plusSeconds(1),
        () -> new SplittableRandom(random.nextLong()),
        Runnable::run,
        Kernels::portable,
        Duration.ZERO,
        warning -> {},
        Meter.NONE,
        new ReadAhead());
  }

  SimulatedNode node(Path path) {
    return nodes.computeIfAbsent(path, key -> new SimulatedNode(this, key.toString()));
  }

  /** From the given step on, counted from 0, hands every step to the fault. */
  void failFrom(int step, Fault failure) {
    int[] left = {step};
    fault =
        (node, io) -> {
          if (left[0]-- <= 0) {
            failure.before(node, io);
          }
        };
  }

  void crashAt(int step) {
    failFrom(step, (node, io) -> crashed = true);
  }

  boolean hasCrashed() {
    return crashed;
  }

  /** Ends all faults. Without {@code powerLoss}, what was not synced is still in the cache. */
  void restart(boolean powerLoss) {
    fault = Fault.NONE;
    crashed = false;
    nodes.values().forEach(node -> node.restart(powerLoss));
  }

  void step(SimulatedNode node, Io io) throws IOException {
    requireAlive();
    fault.before(node, io);
    requireAlive();
  }

  void requireAlive() {
    if (crashed) {
      throw new Crash();
    }
  }
}
