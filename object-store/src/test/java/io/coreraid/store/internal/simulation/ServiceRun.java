package io.coreraid.store.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.store.internal.batching.Change;
import io.coreraid.store.internal.batching.ChangeBatcher;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.objects.UpdateMode;
import io.coreraid.store.internal.views.AccessView;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.VersionedWorkload;
import io.coreraid.testing.Workload;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.stream.IntStream;

/**
 * A service's life: clients that change the store at once through a shared writer, while it
 * reclaims space. Each client has objects of its own, which share groups with the others', and its
 * own part of one common object.
 */
final class ServiceRun {
  static final String COMMON = "common";
  private static final int CLIENTS = 3;
  private static final int PART_BYTES = 6000;
  private static final int CHANGES = 5;

  final List<Exception> failures = new ArrayList<>();
  private final World world;
  private final Random random;
  private final List<String> log;
  private final boolean versioned;
  private final List<Client> clients = new ArrayList<>();
  private ChangeBatcher batcher;
  private int running;

  private final class Client {
    final int id;
    final Workload workload;

    /**
     * What the client's objects may be: as acknowledged, or as its change that failed left them.
     */
    final List<SortedMap<String, byte[]>> outcomes = new ArrayList<>();

    Client(int id, Workload workload, SortedMap<String, byte[]> model) {
      this.id = id;
      this.workload =
          workload.naming(
              IntStream.range(0, 8).filter(number -> number % CLIENTS == id).boxed().toList());
      outcomes.add(own(model));
    }

    /** The client's objects, with its part of the common one in the place of that. */
    SortedMap<String, byte[]> own(SortedMap<String, byte[]> all) {
      SortedMap<String, byte[]> own = new TreeMap<>(all);
      own.keySet()
          .removeIf(
              name ->
                  !name.equals(COMMON)
                      && (!name.startsWith("object") || (name.charAt(6) - '0') % CLIENTS != id));
      own.computeIfPresent(
          COMMON,
          (name, bytes) ->
              versioned || bytes.length < CLIENTS * PART_BYTES
                  ? null
                  : Arrays.copyOfRange(bytes, id * PART_BYTES, (id + 1) * PART_BYTES));
      return own;
    }

    void run(Rig rig) throws IOException {
      for (int i = 0; i < CHANGES; i++) {
        SortedMap<String, byte[]> before = new TreeMap<>(outcomes.get(0));
        byte[] part = before.remove(COMMON);
        Workload.Operation operation =
            part != null && random.nextBoolean()
                ? patch(before, part)
                : versioned
                    ? new VersionedWorkload(random, workload).next(before)
                    : workload.next(before);
        SortedMap<String, byte[]> after = new TreeMap<>(operation.after());
        after.computeIfAbsent(COMMON, name -> part);
        log.add("  client " + id + ": " + operation.name());
        outcomes.add(after);
        operation.action().on(rig);
        log.add("  client " + id + " is acknowledged");
        outcomes.remove(0);
      }
    }

    private Workload.Operation patch(SortedMap<String, byte[]> others, byte[] part) {
      int offset = random.nextInt(PART_BYTES);
      byte[] data = Noise.bytes(random.nextLong(), 1 + random.nextInt(PART_BYTES - offset));
      byte[] patched = part.clone();
      System.arraycopy(data, 0, patched, offset, data.length);
      SortedMap<String, byte[]> after = new TreeMap<>(others);
      after.put(COMMON, patched);
      Strategy strategy = random.nextInt(4) > 0 ? Strategy.AUTO : Strategy.LOG;
      return new Workload.Operation(
          "patch " + offset + "+" + data.length + " " + strategy,
          rig ->
              batcher.run(
                  Change.write(
                      Rig.BUCKET,
                      COMMON,
                      UpdateMode.of(AccessView.DEFAULT, strategy),
                      catalog -> id * PART_BYTES + offset,
                      Content.of(data))),
          after);
    }
  }

  ServiceRun(
      World world,
      List<String> log,
      boolean versioned,
      Supplier<Workload> workloads,
      SortedMap<String, byte[]> model) {
    this.world = world;
    this.random = world.random;
    this.log = log;
    this.versioned = versioned;
    IntStream.range(0, CLIENTS).forEach(id -> clients.add(new Client(id, workloads.get(), model)));
  }

  static byte[] commonContent(Random random) {
    return Noise.bytes(random.nextLong(), CLIENTS * PART_BYTES);
  }

  /**
   * Runs until every client has finished or failed. With {@code kill}, the service then dies at
   * once.
   */
  void run(Engine engine, boolean kill) {
    try {
      Turns.run(
          random,
          turns -> {
            world.turns = turns;
            noting(() -> serve(engine, turns, kill));
          });
    } finally {
      world.turns = null;
    }
  }

  /**
   * Asserts that each client's acknowledged changes are there, and any other is whole or absent.
   */
  void assertOutcome(SortedMap<String, byte[]> before, SortedMap<String, byte[]> found) {
    for (Client client : clients) {
      assertThat(
              client.outcomes.stream()
                  .anyMatch(outcome -> Invariants.same(outcome, client.own(found))))
          .as("client %d finds what it was promised", client.id)
          .isTrue();
    }
    assertThat(Invariants.same(untouched(found), untouched(before)))
        .as("other objects stay")
        .isTrue();
  }

  private SortedMap<String, byte[]> untouched(SortedMap<String, byte[]> all) {
    SortedMap<String, byte[]> rest = new TreeMap<>(all);
    clients.forEach(client -> rest.keySet().removeAll(client.own(all).keySet()));
    return rest;
  }

  private boolean serve(Engine engine, Turns turns, boolean kill) throws IOException {
    try (SharedWriter writer = SharedWriter.open(engine)) {
      batcher = new ChangeBatcher(writer.engine());
      for (Client client : clients) {
        running++;
        turns.spawn(
            () -> {
              try {
                noting(
                    () -> {
                      client.run(new Rig(writer.engine()));
                      return true;
                    });
              } finally {
                if (--running == 0 && kill) {
                  world.crash();
                }
              }
            });
      }
      try {
        while (running > 0) {
          int steps = world.steps + random.nextInt(60);
          turns.await(() -> running == 0 || world.steps >= steps);
          noting(
              () -> {
                Rig.poll(writer);
                return true;
              });
          turns.step();
        }
      } finally {
        turns.await(() -> running == 0);
      }
    }
    return true;
  }

  private void noting(Pipeline.Task<Boolean> work) {
    try {
      work.run();
    } catch (IOException e) {
      log.add("  " + e);
      if (!world.hasCrashed()) {
        failures.add(e);
      }
    }
  }
}
