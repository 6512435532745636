package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Trees;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/** A scratch directory in which whole commands and their peers are timed, round after round. */
final class Bench implements AutoCloseable {
  private static final int MIB = 1 << 20;
  private static final int BALLAST_MEBIBYTES = Integer.getInteger("ballast", 4096);

  interface Work {
    void run() throws Exception;
  }

  final Path directory;
  final Launcher launcher;
  private final Path home;
  private final boolean large;
  private final Map<String, List<Double>> seconds = new HashMap<>();

  Bench(String parent, boolean large) throws Exception {
    this.large = large;
    directory = Files.createTempDirectory(Path.of(parent), "coreraid-bench");
    // Nothing may run from tmpfs on some machines.
    home = Files.createTempDirectory("coreraid-bench");
    Path script = Launcher.unpackRelease(home.resolve("release")).resolve("bin/coreraid");
    launcher =
        new Launcher(
            script,
            directory,
            Map.of(
                "CORERAID_OPTS",
                "-Xmx512m " + System.getProperty("options", ""),
                "XDG_CACHE_HOME",
                home.toString()));
    launcher.ok("--version");
  }

  /** The seconds that each round of some work took. */
  double[] seconds(String name) {
    return seconds.get(name).stream().mapToDouble(Double::doubleValue).toArray();
  }

  String ratio(String over, String under) {
    return Table.spread(Table.ratios(seconds(over), seconds(under)));
  }

  /**
   * What earlier work left for the disk to do is done before the clock starts. A virtual machine
   * gives idle memory back to its host and then takes ten times as long to fill it, so before a
   * large job enough is filled and freed; else whoever ran after a deletion would win. {@code
   * -Dballast=0} leaves that out, for a host that takes the memory back too soon for it to help.
   */
  void time(String name, Work work) throws Exception {
    run("sync", "-f", ".");
    if (large && BALLAST_MEBIBYTES > 0) {
      Path ballast = Files.createTempFile(Path.of("/dev/shm"), "coreraid-bench", "");
      try {
        run("dd", "if=/dev/zero", "of=" + ballast, "bs=1M", "count=" + BALLAST_MEBIBYTES);
      } finally {
        Files.delete(ballast);
      }
    }
    long start = System.nanoTime();
    work.run();
    seconds.computeIfAbsent(name, key -> new ArrayList<>()).add((System.nanoTime() - start) / 1e9);
  }

  /** Records for each round the seconds of some work less those of other work. */
  void subtract(String name, String whole, String part) {
    seconds.put(
        name,
        IntStream.range(0, seconds(whole).length)
            .mapToObj(i -> seconds(whole)[i] - seconds(part)[i])
            .toList());
  }

  /** Times a line of the shell, in which {@code $0} is our command. */
  void shell(String name, String line) throws Exception {
    time(name, () -> run("sh", "-c", line, launcher.script().toString()));
  }

  /** Times a command of ours, and returns its result. */
  JsonObject command(String name, String words) throws Exception {
    Launcher.Outcome[] outcome = new Launcher.Outcome[1];
    time(name, () -> outcome[0] = launcher.ok((words + " --json").split(" ")));
    return outcome[0].json();
  }

  void run(String... command) throws Exception {
    Launcher.Outcome outcome = launcher.run(launcher.builder().command(command));
    assertThat(outcome.exitCode()).as(outcome.err()).isZero();
  }

  void makeFile(String name, int mebibytes) throws IOException {
    try (OutputStream out = Files.newOutputStream(directory.resolve(name))) {
      for (int i = 0; i < mebibytes; i++) {
        out.write(Noise.bytes(i, MIB));
      }
    }
  }

  /** Reads so many bytes of a file, and then writes and syncs so many, with nothing in between. */
  void plainly(String name, String file, long readBytes, long writtenBytes) throws Exception {
    ByteBuffer buffer = ByteBuffer.allocateDirect(MIB).put(Noise.bytes(0, MIB));
    time(
        name,
        () -> {
          try (FileChannel in = FileChannel.open(directory.resolve(file));
              FileChannel out =
                  FileChannel.open(
                      directory.resolve("plain"),
                      StandardOpenOption.CREATE_NEW,
                      StandardOpenOption.WRITE)) {
            for (long done = 0; done < readBytes; ) {
              done += in.read(buffer.clear(), done % in.size());
            }
            for (long done = 0; done < writtenBytes; ) {
              done += out.write(buffer.clear());
            }
            out.force(true);
          }
        });
    delete("plain");
  }

  /** Checks a copy, and deletes it. */
  void requireSame(String original, String copy) throws Exception {
    run("cmp", original, copy);
    delete(copy);
  }

  void delete(String name) throws IOException {
    Trees.delete(directory.resolve(name));
  }

  @Override
  public void close() throws IOException {
    Trees.delete(directory);
    Trees.delete(home);
  }
}
