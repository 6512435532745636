package io.coreraid.store.internal.simulation;

import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.Leases;
import io.coreraid.store.internal.env.Tuning;
import io.coreraid.store.internal.views.ReadAhead;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.Map;
import java.util.Random;
import java.util.SortedMap;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;

/**
 * Simulated nodes and time, and the one place where faults are injected. One thread runs at a time.
 */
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

  /** Small, so that a few changes fill a segment or a container, and not every node is a keeper. */
  Tuning tuning = new Tuning(32 << 10, 64 << 10, 3, 0, 1);

  /** Set while threads take turns. */
  Turns turns;

  /** How many steps have been made. */
  int steps;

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
        this::execute,
        Kernels::portable,
        Duration.ZERO,
        warning -> {},
        Meter.NONE,
        new ReadAhead(),
        tuning,
        new Leases(InstantSource.system()),
        Rig.newVault());
  }

  /**
   * A task whose caller would block on a future runs at once. A log's writer gets its own thread.
   */
  private void execute(Runnable task) {
    if (turns == null || task instanceof CompletableFuture.AsynchronousCompletionTask) {
      task.run();
    } else {
      turns.spawn(task);
    }
  }

  /** Unpacks a frozen store, and moves its nodes into this world. */
  Rig unpack(String fixture, Path directory) throws IOException {
    Rig rig = Rig.unpack(fixture, directory, environment());
    for (int id = 0; Files.exists(rig.path(id)); id++) {
      Map<String, byte[]> image = new TreeMap<>();
      for (Path file : Trees.files(rig.path(id))) {
        image.put(rig.path(id).relativize(file).toString(), Files.readAllBytes(file));
      }
      node(rig.path(id)).restore(image);
    }
    Trees.delete(rig.engine.directory().defaultNodes());
    return rig;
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

  void fillFrom(int step) {
    failFrom(
        step, (node, io) -> failIf(io == Io.CREATE || io == Io.WRITE, "No space left on device"));
  }

  /** From a step on, the node fails its syncs and one more kind of step. */
  void breakFrom(int step, SimulatedNode victim, Io failing) {
    failFrom(
        step,
        (node, io) ->
            failIf(node == victim && (io == failing || io == Io.SYNC), "Input/output error"));
  }

  private static void failIf(boolean condition, String message) throws IOException {
    if (condition) {
      throw new IOException(message);
    }
  }

  /** From a step on, the node hangs at its next change. It thaws so many steps later. */
  void freeze(SimulatedNode victim, int step, int length) {
    int[] left = {length};
    failFrom(
        step,
        (node, io) -> {
          if (left[0] == length && node == victim) {
            victim.freeze();
          }
          if (victim.isHung() && left[0]-- == 0) {
            victim.thaw();
          }
        });
  }

  void crash() {
    crashed = true;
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
    if (turns != null) {
      turns.step();
    }
    requireAlive();
    steps++;
    fault.before(node, io);
    requireAlive();
  }

  void requireAlive() {
    if (crashed) {
      throw new Crash();
    }
  }
}
