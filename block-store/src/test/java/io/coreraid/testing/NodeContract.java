package io.coreraid.testing;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.NodeFiles;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.NoSuchFileException;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** What every kind of node must do alike. The test of each kind extends it. */
public abstract class NodeContract {
  protected Node node;

  protected abstract Node newNode() throws Exception;

  @BeforeEach
  protected void label() throws Exception {
    node = newNode();
    node.prepare();
    new Label(1, 2, -3).write(node);
  }

  @Test
  protected void readsBackRangesOfWhatWasWritten() throws IOException {
    byte[] bytes = Noise.bytes(1, 600_000);
    NodeFiles.publish(node, "a/b/c", bytes);
    byte[] part = new byte[500_010];
    try (Node.Input input = node.open("a/b/c")) {
      input.read(100_000, ByteBuffer.wrap(part).slice(10, 500_000));
      assertThatThrownBy(() -> input.read(599_999, ByteBuffer.wrap(new byte[2]).slice(0, 2)))
          .isInstanceOf(EOFException.class);
    }
    assertThat(Arrays.mismatch(part, 10, 500_010, bytes, 100_000, 600_000)).isEqualTo(-1);
    assertThat(node.size("a/b/c")).isEqualTo(600_000);
    assertThat(Label.read(node)).contains(new Label(1, 2, -3));
  }

  @Test
  protected void neverOverwrites() {
    assertThatThrownBy(() -> node.create(Label.FILE))
        .isInstanceOf(FileAlreadyExistsException.class);
  }

  @Test
  protected void absenceIsNoFailure() throws IOException {
    node.delete("nothing");
    assertThat(node.size("nothing")).isEqualTo(-1);
    assertThat(node.list("nothing")).isEmpty();
    assertThatThrownBy(() -> node.open("nothing")).isInstanceOf(NoSuchFileException.class);
  }

  @Test
  protected void listsRenamesAndDeletes() throws IOException {
    for (String name : List.of("d/z", "d/y/x", "d/w")) {
      NodeFiles.publish(node, name, name.getBytes(UTF_8));
    }
    assertThat(node.list("d")).containsExactly("w", "y", "z");
    node.rename("d/w", "d/z");
    assertThat(node.list("d")).containsExactly("y", "z");
    node.delete("d/z");
    assertThat(node.list("d")).containsExactly("y");
  }

  @Test
  protected void hasOneWriterAtATime() throws IOException {
    LockFile.Held held = node.tryLock().orElseThrow();
    assertThat(node.tryLock()).isEmpty();
    held.close();
    node.tryLock().orElseThrow().close();
  }

  @Test
  protected void aFileGrowsAtAnyPositionOrElseByConcatenation() throws IOException {
    NodeFiles.publish(node, "d/whole", "abc".getBytes(UTF_8));
    if (node.isLocal()) {
      try (Node.Appender appender = node.append("d/whole")) {
        appender.write(5, ByteBuffer.wrap("-fgh".getBytes(UTF_8)).slice(1, 3));
        appender.write(3, ByteBuffer.wrap("de".getBytes(UTF_8)).slice(0, 2));
        appender.truncate(6);
        appender.sync();
      }
    } else {
      NodeFiles.publish(node, "d/part", "def".getBytes(UTF_8));
      assertThat(node.concat("d/whole", "d/part")).isTrue();
    }
    byte[] bytes = new byte[3];
    try (Node.Input input = node.open("d/whole", 3, 3)) {
      input.read(3, ByteBuffer.wrap(bytes).slice(0, 3));
    }
    assertThat(bytes).asString(UTF_8).isEqualTo("def");
    assertThat(node.list("d")).containsExactly("whole");
    Map<String, Node.Holders> found = node.holders(List.of("d/whole", "d/none"));
    assertThat(found.get("d/whole").of(3, 3)).isNotEmpty();
    assertThat(found.get("d/whole").of(3, 4)).isEmpty();
    assertThat(found.get("d/none").of(0, 1)).isEmpty();
  }
}
