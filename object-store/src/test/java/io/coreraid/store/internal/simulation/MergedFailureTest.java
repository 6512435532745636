package io.coreraid.store.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.batching.Change;
import io.coreraid.store.internal.batching.ChangeBatcher;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Rig;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Lets the disks fail at each I/O step of a batch of appends. */
class MergedFailureTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final World world = new World(1);
  private int faults;

  /** From a step on, fails one step of each node. */
  private void failOnceEach(int step) {
    Set<SimulatedNode> failed = new HashSet<>();
    world.failFrom(
        step,
        (node, io) -> {
          if (failed.add(node)) {
            faults++;
            throw new IOException("Input/output error");
          }
        });
  }

  /** Takes away the node that makes this step. */
  private void unmountAt(int step) {
    world.failFrom(
        step,
        (node, io) -> {
          if (faults++ == 0) {
            node.mounted = false;
            throw new IOException("No such device");
          }
        });
  }

  /** Submits the appends of the bytes 1 to 3, sets the fault, and returns those acknowledged. */
  private List<Byte> appendTogether(Rig rig, Runnable setFault) throws IOException {
    Edit append = new Edit(Rig.BUCKET, "a", Edit.Kind.APPEND, 0, Strategy.AUTO, null, null);
    rig.put("a", new byte[1]);
    List<Byte> acknowledged = new ArrayList<>();
    try (SharedWriter writer = SharedWriter.open(rig.engine)) {
      ChangeBatcher changes = new ChangeBatcher(writer.engine());
      List<ChangeBatcher.Pending<Change.Written>> pending = new ArrayList<>();
      for (byte mark = 1; mark <= 3; mark++) {
        pending.add(changes.submit(Change.of(append, Content.of(new byte[] {mark})).orElseThrow()));
      }
      faults = 0;
      setFault.run();
      for (byte mark = 1; mark <= 3; mark++) {
        if (catchThrowable(pending.get(mark - 1)::await) == null) {
          acknowledged.add(mark);
        }
      }
      world.fault = World.Fault.NONE;
    }
    return acknowledged;
  }

  @Test
  void noAppendIsMadeTwiceAndNoneThatWasAcknowledgedIsLost() throws IOException {
    Rig rig =
        new Rig(directory.resolve("store"), world.environment()).init(new Shape(3, 2, 1), 4096, 3);
    int refused = 0;
    for (int step = 0; step == 0 || faults > 0; step++) {
      int from = step;
      List<Byte> acknowledged = appendTogether(rig, () -> failOnceEach(from));
      refused += 3 - acknowledged.size();
      byte[] found = rig.get("a");
      assertThat(found).as("step %d", step).doesNotHaveDuplicates();
      acknowledged.forEach(mark -> assertThat(found).contains(mark));
    }
    assertThat(refused).isPositive();
  }

  @Test
  void aDiskThatVanishesWithTheCommitOnItFailsNoAppendAndMakesNoneTwice() throws IOException {
    for (int step = 0; step == 0 || faults > 0; step++) {
      Rig rig =
          new Rig(directory.resolve(step + "/store"), world.environment())
              .init(new Shape(5, 3, 2), 4096, 5);
      int from = step;
      assertThat(appendTogether(rig, () -> unmountAt(from))).as("step %d", step).hasSize(3);
      world.nodes.values().forEach(node -> node.mounted = true);
      assertThat(rig.get("a")).as("step %d", step).containsExactly(0, 1, 2, 3);
    }
  }
}
