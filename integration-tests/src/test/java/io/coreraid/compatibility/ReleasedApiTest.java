package io.coreraid.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.cli.InProcess;
import io.coreraid.cli.Main;
import io.coreraid.codec.CoreCodec;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.function.ObjectFunction;
import io.coreraid.hadoop.CoreRaidFileSystem;
import io.coreraid.hadoop.RaidFileSystem;
import io.coreraid.plugin.CoreRaidPlugin;
import io.coreraid.spatial.Places;
import io.coreraid.store.Attributes;
import io.coreraid.store.ObjectInfo;
import io.coreraid.store.Point;
import io.coreraid.store.Reservations;
import io.coreraid.store.Store;
import io.coreraid.store.Versions;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Served;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * What has been released must stay. Each listing in {@code released/} has one fact on a line, and
 * every line must still be true of this build. The facts of this build are left in {@code
 * target/released}, from where a release adds the new ones to the listings.
 */
class ReleasedApiTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private static void assertStillTrue(String listing, Set<String> facts) throws IOException {
    assertStillTrue(listing, facts, Set.of());
  }

  /** {@code implied} holds too, but is for no listing. */
  private static void assertStillTrue(String listing, Set<String> facts, Set<String> implied)
      throws IOException {
    Files.write(
        Files.createDirectories(Path.of("target/released")).resolve(listing), new TreeSet<>(facts));
    List<String> released = Files.readAllLines(Path.of("src/test/resources/released", listing));
    assertThat(released).isNotEmpty();
    assertThat(released.stream().filter(line -> !facts.contains(line) && !implied.contains(line)))
        .as("lines of released/%s that were removed or changed", listing)
        .isEmpty();
  }

  @Test
  void supportedClassesKeepTheirSignatures() throws IOException {
    assertStillTrue(
        "java.txt",
        Signatures.of(
            CoreCodec.class,
            Shape.class,
            Cell.class,
            StoreException.class,
            ObjectFunction.class,
            Store.class,
            ObjectInfo.class,
            Attributes.class,
            Versions.class,
            Reservations.class,
            Point.class,
            Places.class,
            CoreRaidFileSystem.class,
            RaidFileSystem.class,
            CoreRaidPlugin.class,
            Main.class),
        Signatures.inherited(CoreRaidFileSystem.class));
  }

  @Test
  void commandsKeepTheirFlags() throws IOException {
    assertStillTrue("flags.txt", Flags.of(InProcess.commandLine()));
  }

  @Test
  void commandsKeepTheirJsonFields() throws Exception {
    assertStillTrue("json.txt", JsonFields.ofEveryCommand(directory));
  }

  @Test
  void theServiceKeepsItsRoutes() throws Exception {
    try (Served served = Served.in(directory, Served.NO_UPKEEP)) {
      Set<String> facts = Routes.of(served.caller.get("/_coreraid/v1/openapi.json").ok().text());
      served.service.requests().forEach(request -> facts.add("serves " + request));
      assertStillTrue("routes.txt", facts);
    }
  }
}
