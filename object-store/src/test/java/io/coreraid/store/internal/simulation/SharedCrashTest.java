package io.coreraid.store.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.compaction.Compact;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.uploads.PutBatcher;
import io.coreraid.store.internal.uploads.StagedUpload;
import io.coreraid.store.internal.uploads.Staging;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Cuts the power at each I/O step of a service's life. */
@Tag("slow")
class SharedCrashTest {
  private static final int BLOCK = 4 * 4096;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final World world = new World(1);
  private int acknowledged;

  private static void upload(Engine engine, String name, byte[] bytes) throws IOException {
    try (StagedUpload staged = new Staging().newUpload(engine, Rig.BUCKET)) {
      staged.write(bytes);
      new PutBatcher(engine)
          .put(Rig.BUCKET, name, staged, new Metadata("tag", Map.of()), catalog -> {});
    }
  }

  private void serve(Rig rig, Pipeline.Receiver<Engine> afterEach) throws IOException {
    Edit patch = new Edit(Rig.BUCKET, "small", Edit.Kind.WRITE, 10, Strategy.AUTO, null, null);
    List<Pipeline.Receiver<Engine>> changes =
        List.of(
            engine -> upload(engine, "small", Noise.bytes(1, 900)),
            engine -> upload(engine, "old", Noise.bytes(2, 5 * BLOCK)),
            engine ->
                engine.change(
                    transaction ->
                        patch.apply(transaction, Content.of(new byte[50]), Progress.NONE)),
            engine -> engine.inSteps(steps -> Compact.run(steps, Progress.NONE)),
            engine ->
                Names.remove(
                    new OperationContext(engine, false, Progress.NONE), Rig.BUCKET, "old", true));
    acknowledged = 0;
    try (SharedWriter writer = SharedWriter.open(rig.engine)) {
      for (Pipeline.Receiver<Engine> change : changes) {
        change.accept(writer.engine());
        acknowledged++;
        Rig.poll(writer);
        afterEach.accept(writer.engine());
      }
    }
  }

  @Test
  void whatWasAcknowledgedStaysAndTheRestIsWholeOrAbsent() throws IOException {
    Rig rig =
        new Rig(directory.resolve("store"), world.environment()).init(new Shape(4, 2, 2), BLOCK, 5);
    rig.put("old", Noise.bytes(3, 700));
    Map<Path, Map<String, byte[]>> images = new HashMap<>();
    world.nodes.forEach((path, node) -> images.put(path, node.image()));
    Trees.copy(directory.resolve("store"), directory.resolve("saved"));
    List<Map<String, byte[]>> versions = new ArrayList<>(List.of(rig.contents()));
    serve(rig, engine -> versions.add(rig.contents()));
    int step = 0;
    for (boolean crashed = true; crashed; step++) {
      world.nodes.forEach((path, node) -> node.restore(images.get(path)));
      Trees.copy(directory.resolve("saved"), directory.resolve("store"));
      world.crashAt(step);
      Throwable thrown = catchThrowable(() -> serve(rig, engine -> {}));
      crashed = world.hasCrashed();
      assertThat(thrown)
          .as("step %d", step)
          .matches(failure -> (failure != null) == world.hasCrashed());
      world.restart(true);
      SimulatedNode lost = world.node(rig.path(world.random.nextInt(5)));
      lost.mounted = false;
      SortedMap<String, byte[]> found = rig.contents();
      assertThat(versions.stream().skip(acknowledged).limit(2))
          .as("step %d", step)
          .anyMatch(version -> Invariants.same(version, found));
      lost.mounted = true;
      // The node may lack its part of a commit that was cut short, and kept.
      rig.repair();
      Invariants.assertHolds(rig, found);
      Invariants.assertSound(rig);
    }
    assertThat(step).isGreaterThan(200);
  }
}
