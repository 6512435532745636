package io.coreraid.blocks.internal.node;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.testing.Freezer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(60)
class WatchdogTest {
  @TempDir Path directory;

  private final Freezer freezer = new Freezer();
  private Node node;

  @BeforeEach
  void guard() throws IOException {
    node = new Watchdog(Duration.ofSeconds(1)).guard(freezer.wrap(new DirectoryNode(directory)));
    Files.write(directory.resolve("file"), new byte[] {7});
  }

  @AfterEach
  void thaw() {
    freezer.thaw();
    while (node.isHung()) {
      Thread.yield();
    }
  }

  @Test
  void aNodeThatHangsOnWritesTakesOneThreadAndCanStillBeRead() throws IOException {
    freezer.freeze(false);
    for (int i = 0; i < 100; i++) {
      assertThatThrownBy(() -> node.delete("file")).isInstanceOf(Node.Hung.class);
    }
    assertThat(freezer.stuck).hasValue(1);
    assertThat(node.size("file")).isOne();
    thaw();
    assertThat(node.size("file")).as("the late write is over before any new one").isEqualTo(-1);
    node.create("file").close();
  }

  @Test
  void aLateReadNeverFillsTheCallersArray() throws IOException {
    byte[] into = {0};
    try (Node.Input file = node.open("file")) {
      freezer.freeze(true);
      assertThatThrownBy(() -> file.read(0, ByteBuffer.wrap(into).slice(0, 1)))
          .isInstanceOf(Node.Hung.class);
      assertThatThrownBy(() -> node.delete("file")).isInstanceOf(Node.Hung.class);
    }
    thaw();
    assertThat(into).containsExactly(0);
    assertThat(node.size("file")).isOne();
  }

  @Test
  void aLateWriteHasTheBytesThatItWasGiven() throws IOException {
    ByteBuffer bytes = ByteBuffer.allocateDirect(1).put(0, (byte) 8);
    try (Node.Appender file = node.append("file")) {
      freezer.freeze(false);
      assertThatThrownBy(() -> file.write(1, bytes)).isInstanceOf(Node.Hung.class);
      bytes.put(0, (byte) 9);
    }
    thaw();

    assertThat(directory.resolve("file")).hasBinaryContent(new byte[] {7, 8});
  }

  @Test
  void restartableWorkThatHangsIsGivenUpWhereItStandsAndRunAgain() throws IOException {
    List<Thread> runs = new CopyOnWriteArrayList<>();
    AtomicInteger answered = new AtomicInteger();
    try (Node.Input file = node.open("file")) {
      Pipeline.Task<Integer> work =
          () -> {
            runs.add(Thread.currentThread());
            ByteBuffer into = ByteBuffer.allocate(1);
            try {
              file.read(0, into);
            } catch (Node.Hung e) {
              return -1;
            }
            answered.incrementAndGet();
            return (int) into.get(0);
          };
      assertThat(node.startRestartable(work).run()).isEqualTo(7);
      freezer.freeze(true);
      assertThat(node.startRestartable(work).run()).isEqualTo(-1);
      assertThat(runs).hasSize(3).last().isSameAs(Thread.currentThread());
      assertThat(node.startRestartable(work).run()).isEqualTo(-1);
      assertThat(freezer.stuck).hasValue(1);
    }
    thaw();
    while (runs.get(1).getState() == Thread.State.RUNNABLE) {
      Thread.yield();
    }
    assertThat(answered).as("the work that was given up goes no further").hasValue(1);
  }
}
