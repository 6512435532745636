package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.testing.Launcher;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A 4 GiB file through the real command line in a 512 MiB heap, beside a plain copy. */
class LargeFileBenchmark {
  private static final int MIB = 1 << 20;

  @TempDir Path directory;

  private double plainSeconds;

  private double seconds(Launcher launcher, ProcessBuilder builder) throws Exception {
    long start = System.nanoTime();
    Launcher.Outcome outcome = launcher.run(builder);
    assertThat(outcome.exitCode()).as(outcome.err()).isZero();
    return (System.nanoTime() - start) / 1e9;
  }

  private void time(String what, Launcher launcher, ProcessBuilder builder) throws Exception {
    double seconds = seconds(launcher, builder);
    System.out.printf(
        "%-24s %5.1f s, %.2f times the plain copy%n", what, seconds, seconds / plainSeconds);
  }

  @Test
  void encodesReadsAndRepairsInASmallHeap() throws Exception {
    Path file = directory.resolve("file");
    try (OutputStream out = Files.newOutputStream(file)) {
      for (int i = 0; i < 4096; i++) {
        out.write(Rig.noise(i, MIB));
      }
    }
    Launcher launcher = new Launcher(directory, Map.of("CORERAID_OPTS", "-Xmx512m"));
    seconds(launcher, new ProcessBuilder("sync", file.toString()));
    plainSeconds =
        seconds(
            launcher,
            new ProcessBuilder("dd", "if=file", "of=out", "bs=1M", "conv=fsync")
                .directory(directory.toFile()));
    System.out.printf("%-24s %5.1f s%n", "plain copy and sync", plainSeconds);
    Files.delete(directory.resolve("out"));
    for (boolean piped : new boolean[] {false, true}) {
      launcher.ok("init");
      ProcessBuilder encode = launcher.builder("encode", "file");
      if (piped) {
        encode.command(
            "sh", "-c", "cat file | \"$0\" encode - --as file", Launcher.SCRIPT.toString());
      }
      time(piped ? "encode from a pipe" : "encode a file", launcher, encode);
      get("get", launcher);
      Trees.delete(directory.resolve("coreraid-store/nodes/0"));
      get("get, one node lost", launcher);
      launcher.ok("node", "replace", "0");
      time("repair the node", launcher, launcher.builder("repair"));
      time("scrub", launcher, launcher.builder("scrub"));
      Trees.delete(directory.resolve("coreraid-store"));
    }
  }

  private void get(String what, Launcher launcher) throws Exception {
    time(what, launcher, launcher.builder("get", "file", "out"));
    assertThat(Files.mismatch(directory.resolve("file"), directory.resolve("out"))).isEqualTo(-1);
    Files.delete(directory.resolve("out"));
  }
}
