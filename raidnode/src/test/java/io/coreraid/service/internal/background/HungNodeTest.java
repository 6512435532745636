package io.coreraid.service.internal.background;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.Watchdog;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.env.Tuning;
import io.coreraid.store.internal.health.Health;
import io.coreraid.testing.Crowd;
import io.coreraid.testing.Freezer;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.function.Function;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Tag("slow")
@Timeout(180)
class HungNodeTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final Freezer freezer = new Freezer();

  private Rig rig() throws IOException {
    Watchdog watchdog = new Watchdog(Duration.ofSeconds(2));

    Function<Path, Node> nodes =
        path ->
            watchdog.guard(
                path.endsWith("n4")
                    ? freezer.wrap(new DirectoryNode(path))
                    : new DirectoryNode(path));
    return new Rig(directory.resolve("store"), Rig.realWorld(nodes, Tuning.DEFAULT))
        .init(new Shape(9, 6, 3), 65_536, 9);
  }

  @AfterEach
  void thaw() {
    freezer.thaw();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void theServiceNamesItWorksAroundItAndTakesItBack(boolean readsToo) throws Exception {
    try (Served served = new Served(rig(), "check-interval = 100ms");
        Crowd crowd = new Crowd()) {
      byte[] still = Noise.bytes(1, 3_000_000);
      served.put("still", still);
      crowd.start(served.caller, 3);
      crowd.awaitChanges(50);
      freezer.freeze(readsToo);
      assertThat(served.get("still")).isEqualTo(still);
      Served.eventually()
          .until(
              () ->
                  served.caller.metric("hung_nodes") == 1
                      && served.log.stream().anyMatch(line -> line.matches("node 4 .* hangs.*")));
      crowd.awaitChanges(200);
      JsonObject status = served.caller.status();
      assertThat(status.get("health").getAsString()).isEqualTo("degraded");
      assertThat(status.getAsJsonArray("nodes").get(4).getAsJsonObject().get("hung").getAsBoolean())
          .isTrue();
      assertThat(freezer.stuck).hasValueBetween(1, 64);
      assertThat(served.rig.<Boolean>query(snapshot -> snapshot.localState().hasDamage()))
          .isFalse();
      freezer.thaw();
      Served.eventually().until(() -> served.caller.metric("hung_nodes") == 0);
      crowd.awaitChanges(50);
      crowd.stop();
      Served.eventually()
          .until(() -> served.caller.status().get("health").getAsString().equals("healthy"));
      crowd.verify(served.caller);
      assertThat(
              served.caller.job("scrub", "").getAsJsonObject("result").get("health").getAsString())
          .isEqualTo("healthy");
      served.stopAndAssertSound();
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void commandsEndEvenSo(boolean readsToo) throws Exception {
    Rig rig = rig();
    Map<String, byte[]> objects =
        Map.of("before", Noise.bytes(1, 2_000_000), "during", Noise.bytes(2, 2_000_000));
    rig.put("before", objects.get("before"));
    freezer.freeze(readsToo);
    rig.put("during", objects.get("during"));
    Invariants.assertHolds(rig, objects);
    assertThat(rig.status().nodes().get(4).hung()).isTrue();
    freezer.thaw();
    Served.eventually().until(() -> rig.repair().health() == Health.HEALTHY);
    Invariants.assertSound(rig);
  }
}
