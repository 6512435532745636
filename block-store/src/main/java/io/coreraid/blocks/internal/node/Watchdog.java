package io.coreraid.blocks.internal.node;

import io.coreraid.blocks.internal.io.Pipeline;
import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Puts a deadline on every call to a node. A thread that a disk has stalled cannot be freed, so the
 * calls are made on threads of their own, and a caller whose call is late walks away. Thread-safe.
 */
public final class Watchdog {
  /** The system property that sets the deadline for a write, in seconds. Reads get half of it. */
  public static final String PROPERTY = "coreraid.nodeTimeout";

  public static final Duration DEADLINE =
      Duration.ofSeconds(Math.max(1, Long.getLong(PROPERTY, 5)));

  private static final long ACTIVE_NANOS = 60_000_000_000L;

  private final Duration deadline;
  private final Pipeline.Receiver<Node> beforeFirstWrite;
  private final Map<String, NodeCalls> byLocation = new ConcurrentHashMap<>();

  public Watchdog(Duration deadline) {
    this(deadline, node -> {});
  }

  private Watchdog(Duration deadline, Pipeline.Receiver<Node> beforeFirstWrite) {
    this.deadline = deadline;
    this.beforeFirstWrite = beforeFirstWrite;
  }

  /**
   * A watchdog for directories, in a process that is meant to end soon. A process cannot end while
   * one of its threads writes to a frozen file system, so a child process tries each node first.
   * Nodes on the same file system as the store's directory are not tried, as nothing works if that
   * is frozen.
   */
  public static Watchdog forCommand(Path store) {
    return new Watchdog(DEADLINE, node -> touchInChild(node, store));
  }

  /** The same node, with deadlines. Nodes of one location hang and recover together. */
  public Node guard(Node node) {
    return new GuardedNode(
        node,
        byLocation.computeIfAbsent(
            node.location(), location -> new NodeCalls(location, deadline, this::areManySlow)),
        beforeFirstWrite);
  }

  /** If so, the cause is likely the machine or a shared disk, and no node is to blame. */
  private boolean areManySlow() {
    long now = System.nanoTime();
    long slow = byLocation.values().stream().filter(NodeCalls::isSlow).count();
    long active =
        byLocation.values().stream()
            .filter(calls -> now - calls.lastUsedNanos() < ACTIVE_NANOS)
            .count();
    return slow > Math.max(1, active / 3);
  }

  private static void touchInChild(Node node, Path store) {
    try {
      if (!node.device().equals(new DirectoryNode(store).device())) {
        new ProcessBuilder("touch", "-c", "--", node.location())
            .redirectInput(new File("/dev/null"))
            .redirectErrorStream(true)
            .redirectOutput(ProcessBuilder.Redirect.DISCARD)
            .start()
            .waitFor();
      }
    } catch (IOException e) {
      // Only the time that it takes matters. The write itself shows any other fault.
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
