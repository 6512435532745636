package io.coreraid.store.internal.env;

import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.Watchdog;
import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.store.internal.encryption.Vault;
import io.coreraid.store.internal.views.ReadAhead;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.time.Duration;
import java.time.InstantSource;
import java.util.SplittableRandom;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;

/**
 * Everything that a store takes from the world, so that tests can put a simulation in its place.
 *
 * @param nodes opens the node at a path, without touching it
 * @param random seeds for names and placement
 * @param executor starts every task without queueing it, on another thread or the caller's
 * @param lockWait how long to wait for another writer
 * @param warnings takes one line at a time, from any thread
 * @param meter is told of all block I/O
 * @param readAhead the cache of read-ahead windows that scans share
 */
public record Environment(
    Function<Path, Node> nodes,
    InstantSource clock,
    Supplier<RandomGenerator> random,
    Executor executor,
    Supplier<Kernel> kernel,
    Duration lockWait,
    Consumer<String> warnings,
    Meter meter,
    ReadAhead readAhead,
    Tuning tuning,
    Leases leases,
    Vault vault) {
  private static final Watchdog WATCHDOG = new Watchdog(Watchdog.DEADLINE);

  private static final Executor THREADS =
      Executors.newCachedThreadPool(
          task -> {
            Thread thread = new Thread(task, "coreraid");
            thread.setDaemon(true);
            return thread;
          });

  /** Real directories, time and threads. */
  public static Environment system(Supplier<Kernel> kernel, Consumer<String> warnings) {
    return system(kernel, warnings, WATCHDOG);
  }

  public static Environment system(
      Supplier<Kernel> kernel, Consumer<String> warnings, Watchdog watchdog) {
    return new Environment(
        path -> watchdog.guard(new DirectoryNode(path)),
        SteadyClock.SYSTEM,
        () -> new SplittableRandom(new SecureRandom().nextLong()),
        THREADS,
        kernel,
        Duration.ofSeconds(5),
        warnings,
        Meter.NONE,
        new ReadAhead(),
        Tuning.DEFAULT,
        new Leases(SteadyClock.SYSTEM),
        Vault.withoutPassphrase());
  }

  /** A copy that reports warnings and block I/O to these listeners. */
  public Environment observedBy(Consumer<String> newWarnings, Meter newMeter) {
    return new Environment(
        nodes,
        clock,
        random,
        executor,
        kernel,
        lockWait,
        newWarnings,
        newMeter,
        readAhead,
        tuning,
        leases,
        vault);
  }

  public Environment with(Vault newVault) {
    return new Environment(
        nodes, clock, random, executor, kernel, lockWait, warnings, meter, readAhead, tuning,
        leases, newVault);
  }
}
