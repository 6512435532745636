package io.coreraid.store.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.coreraid.testing.Fixtures;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.SortedMap;
import java.util.TreeMap;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Stops the upgrade of each frozen store of format 1 at each of its I/O steps. */
@Tag("slow")
class UpgradeTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final World world = new World(1);

  @ParameterizedTest
  @ValueSource(strings = {"/format-1.zip", "/format-1-versions.zip", "/format-1-mid-commit.zip"})
  void aCrashAtAnyStepThenTheLossOfANodeAndTheCatalogLosesNothing(String fixture)
      throws IOException {
    List<SortedMap<String, byte[]>> outcomes = new ArrayList<>();
    Rig whole = world.unpack(fixture, directory);
    outcomes.add(whole.contents());
    change(whole);
    outcomes.add(whole.contents());
    if (fixture.contains("mid-commit")) {
      outcomes.add(new TreeMap<>(Fixtures.midCommit(false)));
    }
    int step = 0;
    for (boolean crashed = true; crashed; step++) {
      Rig rig = world.unpack(fixture, directory);
      world.crashAt(step / 2);
      Throwable thrown = catchThrowable(() -> change(rig));
      crashed = world.hasCrashed();
      assertThat(thrown).matches(crashed ? World.Crash.class::isInstance : Objects::isNull);
      world.restart(step % 2 == 0);
      SimulatedNode lost = world.node(rig.path(world.random.nextInt(5)));
      lost.mounted = false;
      if (world.random.nextBoolean()) {
        rig.loseCatalogAndRecover(5);
      }
      SortedMap<String, byte[]> found = rig.contents();
      assertThat(crashed ? outcomes : outcomes.subList(1, 2))
          .as("step %d", step)
          .anyMatch(outcome -> Invariants.same(outcome, found));
      lost.mounted = true;
      rig.repair();
      rig.loseCatalogAndRecover(5);
      Invariants.assertHolds(rig, found);
      Invariants.assertSound(rig);
    }
    assertThat(step).isGreaterThan(200);
  }

  /** Compacting also replaces the old journal by a checkpoint. */
  private static void change(Rig rig) throws IOException {
    rig.put("new", Noise.bytes(1, 3000));
    rig.compact();
  }
}
