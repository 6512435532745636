package io.coreraid.blocks.internal.node;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.testing.Freezer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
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
      assertThatThrownBy(() -> file.read(0, into, 0, 1)).isInstanceOf(Node.Hung.class);
      assertThatThrownBy(() -> node.delete("file")).isInstanceOf(Node.Hung.class);
    }
    thaw();
    assertThat(into).containsExactly(0);
    assertThat(node.size("file")).isOne();
  }
}
