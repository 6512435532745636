package io.coreraid.process;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.cli.InProcess;
import io.coreraid.testing.Caller;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.Noise;
import io.coreraid.testing.ServiceProcess;
import io.coreraid.testing.Trees;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * The real service is killed under 32 writers, and before anything else runs, the store's directory
 * and four of its nine nodes are lost. {@code -DnodeSets=126} tries every set of four, and {@code
 * -Dseed=N} other sets and other changes.
 */
class KillAndLoseNodesTest {
  private static final long SEED = Long.getLong("seed", 1);
  private static final int NODE_SETS = Integer.getInteger("nodeSets", 8);
  private static final int NODES = 9;
  private static final int LOST_NODES = 4;
  private static final int WRITERS = 32;
  private static final int OBJECTS_PER_WRITER = 6;
  private static final int CHUNKS_PER_WRITER = 64;
  private static final int CHUNK_BYTES = 4096;
  private static final int CHANGES_BEFORE_KILL = 1000;

  /** The content of an object or a chunk, null if absent, which only one writer changes. */
  private static final class Content {
    byte[] acknowledged;

    /** Differs from the acknowledged content only while a change has had no answer. */
    byte[] requested;

    Content(byte[] initial) {
      acknowledged = initial;
      requested = initial;
    }

    void change(byte[] next, Caller.Wire request) throws IOException, InterruptedException {
      requested = next;
      request.send().ok();
      acknowledged = next;
    }

    boolean allows(byte[] found) {
      return Arrays.equals(found, acknowledged) || Arrays.equals(found, requested);
    }
  }

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  /** The chunks of the object {@code disk}, which all the writers patch. */
  private final List<Content> chunks =
      IntStream.range(0, WRITERS * CHUNKS_PER_WRITER)
          .mapToObj(number -> new Content(Noise.bytes(number, CHUNK_BYTES)))
          .toList();

  /** The small objects, each named by its index. */
  private final List<Content> objects =
      Stream.generate(() -> new Content(null)).limit(WRITERS * OBJECTS_PER_WRITER).toList();

  private final AtomicInteger changes = new AtomicInteger();

  /** Opens when enough changes have been acknowledged, or when a writer fails. */
  private final CountDownLatch timeToKill = new CountDownLatch(1);

  private volatile boolean killed;

  @Test
  void recoversEveryAcknowledgedChangeFromAnyFiveNodes() throws Exception {
    InProcess commands = new InProcess(directory.resolve("store"));
    commands.ok(withNodes(IntStream.range(0, NODES), "init"));
    killUnderWriters();
    // Each trial uses the nodes' own paths, so that the catalog cannot lead it to a lost node.
    Path image = Files.move(directory.resolve("nodes"), directory.resolve("killed"));
    for (List<Integer> lost : nodeSets()) {
      for (String name : List.of("store", "nodes", "out")) {
        Trees.delete(directory.resolve(name));
      }
      Files.createDirectory(directory.resolve("nodes"));
      int[] survivors = IntStream.range(0, NODES).filter(id -> !lost.contains(id)).toArray();
      for (int id : survivors) {
        Trees.copy(image.resolve("" + id), node(id));
      }
      String trial = "without the nodes " + lost + ", with -Dseed=" + SEED;
      Launcher.Outcome recover =
          commands.run(withNodes(IntStream.of(survivors), "recover", "--json"));
      assertThat(recover.exitCode()).as("%s: %s", trial, recover.err()).isZero();
      assertThat(recover.json().get("nodesFound").getAsInt()).isEqualTo(survivors.length);
      Launcher.Outcome get = commands.run("get", "-r", "", directory.resolve("out").toString());
      assertThat(get.exitCode()).as("%s: %s", trial, get.err()).isZero();
      assertThat(differences(directory.resolve("out"))).as(trial).isEmpty();
    }
  }

  private Path node(int id) {
    return directory.resolve("nodes/" + id);
  }

  private String[] withNodes(IntStream ids, String... command) {
    return Stream.of(Stream.of(command), Stream.of("--node"), ids.mapToObj(id -> "" + node(id)))
        .flatMap(words -> words)
        .toArray(String[]::new);
  }

  /** The first four nodes and the last four, which a rule for placement may favour; then any. */
  private static List<List<Integer>> nodeSets() {
    List<List<Integer>> sets = new ArrayList<>();
    for (int bits = 0; bits < 1 << NODES; bits++) {
      if (Integer.bitCount(bits) == LOST_NODES) {
        sets.add(BitSet.valueOf(new long[] {bits}).stream().boxed().toList());
      }
    }
    Collections.swap(sets, 1, sets.size() - 1);
    Collections.shuffle(sets.subList(2, sets.size()), new Random(SEED));
    return sets.subList(0, Math.min(NODE_SETS, sets.size()));
  }

  private void killUnderWriters() throws Exception {
    Launcher launcher = new Launcher(directory, Map.of("CORERAID_STORE", "store"));
    ExecutorService threads = Executors.newFixedThreadPool(WRITERS);
    List<Future<?>> writers = new ArrayList<>();
    try {
      try (ServiceProcess service = ServiceProcess.start(launcher)) {
        Caller caller = service.caller();
        ByteBuffer disk = ByteBuffer.allocate(chunks.size() * CHUNK_BYTES);
        chunks.forEach(chunk -> disk.put(chunk.acknowledged));
        caller.send("PUT /default", new byte[0]).ok();
        caller.send("PUT /default/disk", disk.array()).ok();
        for (int i = 0; i < WRITERS; i++) {
          int writer = i;
          writers.add(threads.submit(() -> writeUntilKilled(caller, writer)));
        }
        assertThat(timeToKill.await(5, TimeUnit.MINUTES)).as("the service hangs").isTrue();
        killed = true;
      }
      for (Future<?> writer : writers) {
        writer.get();
      }
    } finally {
      threads.shutdownNow();
    }
  }

  private Void writeUntilKilled(Caller caller, int writer) throws Exception {
    Random random = new Random(SEED * WRITERS + writer);
    try {
      while (true) {
        if (random.nextInt(3) == 0) {
          patchDisk(caller, writer + WRITERS * random.nextInt(CHUNKS_PER_WRITER), random);
        } else {
          changeObject(caller, writer + WRITERS * random.nextInt(OBJECTS_PER_WRITER), random);
        }
        if (changes.incrementAndGet() == CHANGES_BEFORE_KILL) {
          timeToKill.countDown();
        }
      }
    } catch (IOException e) {
      if (!killed) {
        throw e;
      }
      return null;
    } finally {
      timeToKill.countDown();
    }
  }

  private void patchDisk(Caller caller, int number, Random random) throws Exception {
    byte[] bytes = Noise.bytes(random.nextLong(), CHUNK_BYTES);
    chunks.get(number).change(bytes, patch(caller, "/default/disk", number * CHUNK_BYTES, bytes));
  }

  private void changeObject(Caller caller, int number, Random random) throws Exception {
    Content object = objects.get(number);
    String path = "/default/" + number;
    byte[] old = object.acknowledged;
    byte[] bytes = Noise.bytes(random.nextLong(), CHUNK_BYTES);
    int dice = random.nextInt(6);
    if (old == null || dice == 0) {
      object.change(bytes, caller.sign("PUT " + path, bytes));
    } else if (dice == 1) {
      object.change(null, caller.sign("DELETE " + path, new byte[0]));
    } else if (dice < 4) {
      object.change(
          overlay(old, old.length, bytes), caller.sign("PATCH " + path + "?append", bytes));
    } else {
      int offsetBytes = random.nextInt(old.length);
      object.change(overlay(old, offsetBytes, bytes), patch(caller, path, offsetBytes, bytes));
    }
  }

  private static Caller.Wire patch(Caller caller, String path, int offsetBytes, byte[] bytes) {
    String range = "bytes " + offsetBytes + "-" + (offsetBytes + bytes.length - 1) + "/*";
    return caller.sign("PATCH " + path, bytes, "Content-Range", range);
  }

  private static byte[] overlay(byte[] old, int offsetBytes, byte[] bytes) {
    byte[] next = Arrays.copyOf(old, Math.max(old.length, offsetBytes + bytes.length));
    System.arraycopy(bytes, 0, next, offsetBytes, bytes.length);
    return next;
  }

  /** Names what is neither as last acknowledged, nor as its unanswered change would leave it. */
  private List<String> differences(Path out) throws IOException {
    Map<String, byte[]> found = new HashMap<>();
    for (Path file : Trees.files(out)) {
      found.put(out.relativize(file).toString(), Files.readAllBytes(file));
    }
    List<String> wrong = new ArrayList<>();
    byte[] disk = found.remove("disk");
    assertThat(disk).hasSize(chunks.size() * CHUNK_BYTES);
    for (int number = 0; number < chunks.size(); number++) {
      int offsetBytes = number * CHUNK_BYTES;
      if (!chunks
          .get(number)
          .allows(Arrays.copyOfRange(disk, offsetBytes, offsetBytes + CHUNK_BYTES))) {
        wrong.add("chunk " + number + " of disk");
      }
    }
    for (int number = 0; number < objects.size(); number++) {
      if (!objects.get(number).allows(found.remove("" + number))) {
        wrong.add("object " + number);
      }
    }
    found.keySet().forEach(name -> wrong.add(name + ", which nobody wrote"));
    return wrong;
  }
}
