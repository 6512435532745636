package io.coreraid.store.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Snapshots;
import io.coreraid.store.internal.env.Tuning;
import io.coreraid.store.internal.health.Finding;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.health.HealthTracker;
import io.coreraid.store.internal.health.Status;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class HealthTrackerTest {
  private static final int GROUP = 4 * 4096;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final World world = new World(1);
  private final Set<Long> groupsRead = new HashSet<>();
  private final HealthTracker tracker = new HealthTracker(() -> Set.of(0, 1, 2, 3));
  private Rig rig;
  private Snapshots store;

  @BeforeEach
  void fill() throws IOException {
    // Each group has files of its own, and so each node has more than one step looks for.
    world.tuning = new Tuning(32 << 10, 1, 3, 0, 1);
    rig =
        new Rig(directory.resolve("store"), world.environment())
            .init(new Shape(4, 2, 2), 4096 * 2, 4);
    rig.put("a", Noise.bytes(1, 2 * 800 * GROUP));
    store =
        new Snapshots() {
          @Override
          public <T> T query(Snapshot.Work<T> work) throws IOException {
            return rig.engine.query(
                snapshot -> {
                  if (!snapshot.localState().hasDamage()) {
                    snapshot.catalog().onGroupRead(groupsRead::add);
                  }
                  return work.run(snapshot);
                });
          }
        };
  }

  @Test
  void aSoundStoreCostsNoGroupAndItsFilesAreLookedForAFewAtATime() throws IOException {
    Status.Result first = tracker.refresh(store).status();
    assertThat(first.groups()).isEqualTo(800);
    assertThat(first.filesCheckedSince()).isNull();
    assertThat(tracker.refresh(store).status().filesCheckedSince())
        .isBefore(rig.engine.environment().clock().instant());
    assertThat(groupsRead).isEmpty();
  }

  @Test
  void oneMissingFileLeadsToAllTheOthersOfItsNode() throws IOException {
    SimulatedNode node = world.node(rig.path(2));
    for (String file : node.list("containers")) {
      node.delete("containers/" + file);
    }
    tracker.catchUp(store);
    assertThat(tracker.survey(store).status().lostBlocks())
        .isEqualTo(3 * 800)
        .isEqualTo(rig.status().lostBlocks());
  }

  @Test
  void aSecondNodesLossIsFoundAtOnceThoughAllGroupsAreDamagedAlready() throws IOException {
    world.node(rig.path(0)).mounted = false;
    tracker.catchUp(store);
    SimulatedNode node = world.node(rig.path(2));
    for (String file : node.list("containers")) {
      node.delete("containers/" + file);
    }
    tracker.catchUp(store);
    assertThat(tracker.survey(store).status().lostBlocks()).isEqualTo(2 * 3 * 800);
  }

  @Test
  void knownDamageIsTakenWorstFirstAndForgottenOnceRepaired() throws IOException {
    List<GroupEntry> groups = rig.groups();
    tracker.catchUp(store);
    rig.recordDamage(groups.get(5).group().block(new Cell(0, 0)).extents().get(0));
    for (Cell cell : List.of(new Cell(0, 0), new Cell(0, 1), new Cell(1, 3), new Cell(2, 2))) {
      rig.recordDamage(groups.get(700).group().block(cell).extents().get(0));
    }
    tracker.catchUp(store);
    assertThat(tracker.mostUrgent(any -> true, 9))
        .extracting(Finding::group)
        .containsExactly(groups.get(700).id(), groups.get(5).id());
    rig.repair();
    assertThat(tracker.refresh(store).status().health()).isEqualTo(Health.HEALTHY);
  }
}
