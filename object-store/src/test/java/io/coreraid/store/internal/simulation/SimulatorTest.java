package io.coreraid.store.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Trees;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("slow")
class SimulatorTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  /** {@code -Dseeds=N} sets how many seeds run, and {@code -Dseed=S} replays one. */
  @Test
  void everySeedKeepsEveryAcknowledgedByte() {
    Long only = Long.getLong("seed");
    long count = only != null ? 1 : Long.getLong("seeds", 200);
    long first = only != null ? only : 0;
    List<AssertionError> failures =
        LongStream.range(first, first + count)
            .parallel()
            .mapToObj(this::run)
            .flatMap(Optional::stream)
            .toList();
    if (!failures.isEmpty()) {
      AssertionError all =
          new AssertionError(failures.size() + " of " + count + " seeds failed", failures.get(0));
      failures.stream().skip(1).limit(5).forEach(all::addSuppressed);
      throw all;
    }
    System.out.println("The simulator passed " + count + " seeds.");
  }

  private Optional<AssertionError> run(long seed) {
    Path root = directory.resolve("seed" + seed);
    Simulation simulation = new Simulation(root, seed);
    try {
      simulation.run();
      Trees.delete(root);
      return Optional.empty();
    } catch (IOException | RuntimeException | AssertionError e) {
      String replay = "replay with: mvn verify -Psimulate -Dseed=" + seed;
      System.out.println(replay);
      return Optional.of(new AssertionError(replay + "\n" + String.join("\n", simulation.log), e));
    }
  }

  @Test
  void oneSeedAlwaysRunsAlike() throws IOException {
    List<List<String>> logs = new ArrayList<>();
    for (int run = 0; run < 2; run++) {
      Trees.delete(directory.resolve("store"));
      Simulation simulation = new Simulation(directory, 7);
      simulation.run();
      logs.add(simulation.log);
    }
    assertThat(logs.get(1)).isEqualTo(logs.get(0));
  }
}
