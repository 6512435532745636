package io.coreraid.process;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.testing.Launcher;
import io.coreraid.testing.NbdProcess;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Programs;
import io.coreraid.testing.ServiceProcess;
import io.coreraid.testing.Trees;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** The real command, under the clients that people use. */
@Timeout(300)
class NbdClientsTest {
  private static final int BLOCK = 4096;

  @TempDir Path directory;
  private Launcher launcher;
  private TestInfo test;

  @BeforeEach
  void store(TestInfo info) throws Exception {
    test = info;
    launcher = new Launcher(directory);
  }

  private void init(int nodes) throws Exception {
    List<String> words =
        new ArrayList<>(
            List.of("--store", "coreraid-store", "init", "--block-size", "256k", "--node"));
    IntStream.range(0, nodes).forEach(node -> words.add("n" + node));
    launcher.ok(words.toArray(String[]::new));
  }

  private void loseFourNodes() throws IOException {
    for (int node : List.of(0, 3, 4, 8)) {
      Trees.delete(directory.resolve("n" + node));
    }
  }

  private ProcessBuilder client(String line) {
    String[] words = line.split(" ");
    String from =
        words[0].startsWith("qemu")
            ? "qemu-utils"
            : words[0].startsWith("nbd")
                ? "libnbd-bin"
                : words[0].equals("fio") ? "fio" : "e2fsprogs";
    words[0] = Programs.require(words[0], from, test).toString();
    return launcher.builder().command(words);
  }

  private String run(String line) throws Exception {
    Launcher.Outcome outcome = launcher.run(client(line));
    assertThat(outcome.exitCode()).as("%s: %s%s", line, outcome.out(), outcome.err()).isZero();
    return outcome.out();
  }

  private void useWithEveryClient(String uri, long seed) throws Exception {
    Files.write(
        Files.createDirectories(directory.resolve("files")).resolve("f" + seed),
        Noise.bytes(seed, 5 << 20));
    run("mke2fs -q -F -t ext4 -d files ext4.img 48M");
    run(
        "fio --name=v --ioengine=nbd --uri="
            + uri
            + " --rw=randwrite --bsrange=512-128k --iodepth=16 --fsync=20 --io_size=12M"
            + " --verify=crc32c --randseed="
            + seed);
    run("qemu-img convert -n -f raw -O raw ext4.img " + uri);
    readWithEveryClient(uri);
    run("nbdcopy --flush copy.img " + uri);
  }

  private void readWithEveryClient(String uri) throws Exception {
    run("qemu-img compare -f raw -F raw ext4.img " + uri);
    assertThat(run("nbdinfo " + uri)).contains("export-size: 50331648", "base:allocation");
    assertThat(run("nbdinfo --map " + uri)).contains("hole,zero", "data");
    run("nbdcopy " + uri + " copy.img");
    assertThat(Files.mismatch(directory.resolve("copy.img"), directory.resolve("ext4.img")))
        .isEqualTo(-1);
    run("e2fsck -f -n copy.img");
  }

  /** Five nodes cannot hold a row of CORE(9,6,3). */
  @Test
  void withFourOfNineNodesGoneReadsWorkAndWritesFailAloud() throws Exception {
    init(9);
    try (NbdProcess nbd = NbdProcess.start(launcher, "vm", "--size", "48M")) {
      useWithEveryClient(nbd.uri(), 3);
      nbd.stop();
    }
    loseFourNodes();
    try (NbdProcess nbd = NbdProcess.start(launcher, "vm")) {
      readWithEveryClient(nbd.uri());
      assertThat(
              launcher
                  .run(client("qemu-img convert -n -f raw -O raw files/f3 " + nbd.uri()))
                  .exitCode())
          .isNotZero();
      nbd.process().destroy();
      assertThat(nbd.process().waitFor()).isOne();
    }
    try (NbdProcess nbd = NbdProcess.start(launcher, "vm", "--read-only")) {
      readWithEveryClient(nbd.uri());
    }
  }

  @Test
  void realClientsWorkAloneAndThenBesideAServiceWithFourOfThirteenNodesGone() throws Exception {
    init(13);
    launcher.ok("versioning", "on");
    try (NbdProcess nbd = NbdProcess.start(launcher, "vm", "--size", "48M")) {
      useWithEveryClient(nbd.uri(), 1);
      assertThat(launcher.run("rm", "vm").err()).contains("in use as a block device");
      nbd.stop();
    }
    loseFourNodes();
    try (ServiceProcess service = ServiceProcess.start(launcher);
        NbdProcess nbd = NbdProcess.start(launcher, "vm")) {
      run("qemu-img compare -f raw -F raw ext4.img " + nbd.uri());
      useWithEveryClient(nbd.uri(), 2);
      nbd.stop();
      assertThat(service.process().isAlive()).isTrue();
    }
    launcher.ok("get", "vm", "got.img");
    assertThat(Files.mismatch(directory.resolve("got.img"), directory.resolve("ext4.img")))
        .isEqualTo(-1);
  }

  /** fio logs each request as it sends it, and at depth 1 only once the one before has ended. */
  @Test
  void everyWriteBeforeTheLastFlushSurvivesAKill() throws Exception {
    init(9);
    Path log = directory.resolve("fio.log");
    try (NbdProcess nbd = NbdProcess.start(launcher, "vm", "--size", "256M")) {
      Process fio =
          client(
                  "fio --name=k --ioengine=nbd --uri="
                      + nbd.uri()
                      + " --rw=randwrite --bs=4k --fsync=5 --verify=pattern --verify_pattern=%o"
                      + " --do_verify=0 --write_iolog=fio.log")
              .redirectErrorStream(true)
              .redirectOutput(directory.resolve("fio.out").toFile())
              .start();
      try {
        while (launcher.ok("stat", "vm", "--json").json().getAsJsonArray("blocks").size() < 2000) {
          assertThat(fio.isAlive()).as(Files.readString(directory.resolve("fio.out"))).isTrue();
        }
        nbd.close();
        fio.waitFor();
      } finally {
        fio.destroyForcibly();
      }
    }
    List<Long> flushed = flushedOffsets(Files.readAllLines(log));

    try (NbdProcess nbd = NbdProcess.start(launcher, "vm")) {
      run("nbdcopy " + nbd.uri() + " copy.img");
    }
    assertThat(flushed).hasSizeGreaterThan(50);
    try (FileChannel copy = FileChannel.open(directory.resolve("copy.img"))) {
      for (long offset : flushed) {
        ByteBuffer block = ByteBuffer.allocate(BLOCK).order(ByteOrder.LITTLE_ENDIAN);
        copy.read(block, offset);
        assertThat(List.of(block.getLong(0), block.getLong(BLOCK - 8))).containsOnly(offset);
      }
    }
    launcher.ok("scrub");
  }

  /**
   * fio ignores a flush's failure, and stops at the next write. So two writes must follow a flush.
   */
  private static List<Long> flushedOffsets(List<String> log) {
    List<Long> writes = new ArrayList<>();
    int flushed = 0;
    int beforeFlush = 0;
    for (String line : log) {
      Matcher write = Pattern.compile(" write (\\d+) ").matcher(line);
      if (write.find()) {
        flushed = writes.size() > beforeFlush ? beforeFlush : flushed;
        writes.add(Long.parseLong(write.group(1)));
      }
      beforeFlush = line.contains(" sync ") ? writes.size() : beforeFlush;
    }
    return writes.subList(0, flushed);
  }
}
