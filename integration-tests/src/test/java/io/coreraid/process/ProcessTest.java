package io.coreraid.process;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.health.Health;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The launcher and the packaged jar, as real processes. */
@Timeout(300)
class ProcessTest {
  private static final int BLOCK = 256 << 10;

  @TempDir Path directory;

  private Launcher onStore() {
    return new Launcher(directory, Map.of("CORERAID_STORE", directory.resolve("store").toString()));
  }

  @Test
  void worksThroughALinkInAnyLocaleOnTheVectorKernel() throws Exception {
    String name = "naïve 名前.txt";
    Files.writeString(directory.resolve(name), "content");
    Launcher launcher =
        new Launcher(
            directory,
            Map.of(
                "LC_ALL",
                "POSIX",
                "CORERAID_OPTS",
                "-Duser.language=tr -Xmx64m -Dcoreraid.kernel=vector"));
    ProcessBuilder viaLink = launcher.builder("encode", name);
    viaLink
        .command()
        .set(
            0, Files.createSymbolicLink(directory.resolve("the link"), Launcher.SCRIPT).toString());
    assertThat(launcher.run(viaLink).exitCode()).isZero();
    Files.delete(directory.resolve("the link"));
    assertThat(launcher.ok("cat", name)).isEqualTo(new Launcher.Outcome(0, "content", ""));
    assertThat(launcher.ok("ls").out()).contains(name);
    Launcher.Outcome status = launcher.ok("status", "--json");
    assertThat(status.json().get("kernel").getAsString()).startsWith("vector-");
    assertThat(status.err()).hasLineCount(1).contains("does not protect");
  }

  @Test
  void fallsBackToThePortableKernel() throws Exception {
    Launcher launcher =
        new Launcher(
            directory, Map.of("CORERAID_OPTS", "-XX:MaxVectorSize=8 -Djava.library.path=."));
    Files.write(directory.resolve("a"), Noise.bytes(1, 100_000));
    launcher.ok("demo", "a");
    launcher.ok("init");
    Launcher.Outcome status = launcher.ok("status", "--json");

    assertThat(status.json().get("kernel").getAsString()).isEqualTo("portable");
    assertThat(status.err()).contains("portable kernel");
  }

  @Test
  void refusesAMistypedJvmOption() throws Exception {
    Launcher.Outcome outcome =
        new Launcher(directory, Map.of("CORERAID_OPTS", "-XX:MaxRAMPercentag=50")).run("--version");
    assertThat(outcome.exitCode()).isEqualTo(1);
    assertThat(outcome.out()).isEmpty();
    assertThat(outcome.err()).contains("Unrecognized VM option 'MaxRAMPercentag=50'");
  }

  @Test
  void skipsANameThatIsNotUtf8AndStoresTheRest() throws Exception {
    assertThat(
            new ProcessBuilder(
                    "sh", "-c", "mkdir t && echo y > t/good && echo x > \"t/$(printf 'caf\\351')\"")
                .directory(directory.toFile())
                .start()
                .waitFor())
        .isZero();
    Launcher.Outcome outcome = new Launcher(directory).run("encode", "t");
    assertThat(outcome.exitCode()).isEqualTo(1);
    assertThat(outcome.err()).contains("not UTF-8");
    assertThat(new Launcher(directory).ok("ls").out()).contains("t/good").doesNotContain("caf");
  }

  @Test
  void aSecondWriterExitsBusyWhileReadersCarryOn() throws Exception {
    Rig rig = Rig.real(directory, new Shape(3, 2, 1), BLOCK, 3);
    rig.put("a", "kept".getBytes(UTF_8));
    try (Transaction held = rig.engine.write()) {
      held.catalog().removeObject(Rig.BUCKET, "a");
      assertThat(onStore().run("mv", "a", "b").exitCode()).isEqualTo(6);
      assertThat(onStore().ok("cat", "a").out()).isEqualTo("kept");
    }
    onStore().ok("mv", "a", "b");
  }

  @Test
  void commandsStartedTogetherAllLandOrExitBusy() throws Exception {
    Map<String, Process> processes = new TreeMap<>();
    for (int i = 0; i < 4; i++) {
      Files.write(directory.resolve("f" + i), Noise.bytes(i, 1 << 20));
      processes.put("f" + i, new Launcher(directory).builder("encode", "-q", "f" + i).start());
    }
    Map<String, byte[]> landed = new TreeMap<>();
    for (Map.Entry<String, Process> process : processes.entrySet()) {
      String err = new String(process.getValue().getErrorStream().readAllBytes(), UTF_8);
      assertThat(process.getValue().waitFor()).as(err).isIn(0, 6);
      if (process.getValue().exitValue() == 0) {
        landed.put(process.getKey(), Files.readAllBytes(directory.resolve(process.getKey())));
      }
    }
    Rig rig = new Rig(directory.resolve("coreraid-store"), Rig.realWorld());
    assertThat(landed).isNotEmpty();
    Invariants.assertHolds(rig, landed);
    Invariants.assertSound(rig);
  }

  @Test
  void aReaderInAnotherProcessKeepsItsVersion() throws Exception {
    Rig rig = Rig.real(directory, new Shape(9, 6, 3), BLOCK, 9);
    byte[] old = Noise.bytes(1, 20 << 20);
    rig.put("a", old);
    Process reader = onStore().builder("cat", "a").start();
    try {
      assertThat((byte) reader.getInputStream().read()).isEqualTo(old[0]);
      rig.put("a", Noise.bytes(2, 1000));
      rig.compact();
      byte[] rest = reader.getInputStream().readAllBytes();
      assertThat(Arrays.mismatch(rest, 0, rest.length, old, 1, old.length)).isEqualTo(-1);
      assertThat(reader.getErrorStream()).isEmpty();
      assertThat(reader.waitFor()).isZero();
    } finally {
      reader.destroy();
    }
    rig.repair();
    Invariants.assertSound(rig);
  }

  /**
   * Each kill comes once some number of new files has appeared, so they land in different phases.
   */
  @ParameterizedTest
  @ValueSource(
      strings = {
        "encode new --as a",
        "update a --offset 0 --data new --strategy delta",
        "rm b",
        "compact"
      })
  void killNineThenLossOfANodeLeavesTheOldOrTheNew(String command) throws Exception {
    byte[] fresh = Noise.bytes(9, 30 * BLOCK);
    int killed = 0;
    for (String trigger : List.of("n0/containers", "n8/containers", "n0/log", "n4/log", "n8/log")) {
      Trees.delete(directory);
      Rig rig = Rig.real(directory, new Shape(9, 6, 3), BLOCK, 9);
      Files.write(directory.resolve("new"), fresh);
      Map<String, byte[]> before =
          new TreeMap<>(Map.of("a", Noise.bytes(1, 6 * BLOCK), "b", Noise.bytes(2, 6 * BLOCK)));
      rig.putAll(before);
      Map<String, byte[]> after = new TreeMap<>(before);
      switch (command.split(" ")[0]) {
        case "encode", "update" -> after.put("a", fresh);
        case "rm" -> after.remove("b");
        default -> after.putAll(before);
      }
      Path watched = directory.resolve(trigger);
      long bytes = bytesIn(watched);
      Process process = onStore().builder(command.split(" ")).start();
      while (process.isAlive() && bytesIn(watched) <= bytes) {
        Thread.onSpinWait();
      }
      int exitCode = process.destroyForcibly().waitFor();
      assertThat(exitCode).isIn(0, 137);
      killed += exitCode == 137 ? 1 : 0;
      Trees.delete(rig.path(killed));
      Map<String, byte[]> found = rig.contents();
      assertThat(Invariants.same(found, after) || (exitCode != 0 && Invariants.same(found, before)))
          .as(trigger)
          .isTrue();
      Invariants.assertNoLeak(rig);
      rig.replace(killed);
      rig.repair();
      Invariants.assertSound(rig);
    }
    assertThat(killed).isPositive();
  }

  @Test
  void anInterruptedGetLeavesNoPartialFile() throws Exception {
    Rig rig = Rig.real(directory, new Shape(3, 2, 1), BLOCK, 3);
    rig.put("a", Noise.bytes(1, 4 * BLOCK));
    // Opening a pipe that has no writer hangs, so the command cannot finish before the signal.
    for (int column = 0; column < 3; column++) {
      Path file = rig.stored(0, 0, column).file();
      Files.delete(file);
      assertThat(new ProcessBuilder("mkfifo", file.toString()).start().waitFor()).isZero();
    }
    Path out = Files.createDirectory(directory.resolve("out"));
    Process process = onStore().builder("get", "a", "out").start();
    while (process.isAlive() && out.toFile().list().length == 0) {
      Thread.onSpinWait();
    }
    process.destroy();
    assertThat(process.waitFor()).isEqualTo(143);
    assertThat(out).isEmptyDirectory();
  }

  private static long bytesIn(Path directory) {
    return Stream.ofNullable(directory.toFile().listFiles())
        .flatMap(Stream::of)
        .mapToLong(File::length)
        .sum();
  }

  @Test
  void aShortageOfDescriptorsIsNamedAndNeverTakenForDamage() throws Exception {
    Rig rig = Rig.real(directory, new Shape(9, 6, 3), 65_536, 9);
    rig.put("a", Noise.bytes(1, 20 << 20));
    Files.write(directory.resolve("patch"), new byte[100_000]);
    onStore().ok("status");
    int refused = 0;
    for (int limit : new int[] {24, 32, 40, 48, 64}) {
      for (String command : List.of("scrub", "update a --offset 5 --data patch")) {
        ProcessBuilder limited = onStore().builder(command.split(" "));
        limited
            .command()
            .addAll(0, List.of("sh", "-c", "ulimit -n " + limit + "; exec \"$@\"", "sh"));
        Launcher.Outcome outcome = onStore().run(limited);
        if (outcome.exitCode() != 0) {
          assertThat(outcome.err())
              .as("%s with %d", command, limit)
              .contains("ulimit -n")
              .hasLineCount(1);
          refused++;
        }
        assertThat(rig.status().health())
            .as("%s with %d", command, limit)
            .isEqualTo(Health.HEALTHY);
      }
    }
    assertThat(refused).isPositive();
    Invariants.assertSound(rig);
  }
}
