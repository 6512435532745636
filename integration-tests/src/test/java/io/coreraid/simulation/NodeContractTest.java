package io.coreraid.simulation;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.NodeFiles;
import io.coreraid.store.internal.maintenance.Cluster;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import java.io.EOFException;
import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What every kind of node must do alike. */
class NodeContractTest {
  /** The tests, for each kind to extend. */
  abstract static class Contract {
    Node node;

    abstract Node newNode() throws Exception;

    @BeforeEach
    void label() throws Exception {
      node = newNode();
      node.prepare();
      new Label(1, 2, -3).write(node);
    }

    @Test
    void readsBackRangesOfWhatWasWritten() throws IOException {
      byte[] bytes = Rig.noise(1, 600_000);
      NodeFiles.publish(node, "a/b/c", bytes);
      byte[] part = new byte[500_010];
      try (Node.Input input = node.open("a/b/c")) {
        input.read(100_000, part, 10, 500_000);
        assertThatThrownBy(() -> input.read(599_999, new byte[2], 0, 2))
            .isInstanceOf(EOFException.class);
      }
      assertThat(Arrays.mismatch(part, 10, 500_010, bytes, 100_000, 600_000)).isEqualTo(-1);
      assertThat(node.size("a/b/c")).isEqualTo(600_000);
      assertThat(Label.read(node)).contains(new Label(1, 2, -3));
    }

    @Test
    void neverOverwrites() {
      assertThatThrownBy(() -> node.create(Label.FILE))
          .isInstanceOf(FileAlreadyExistsException.class);
    }

    @Test
    void absenceIsNoFailure() throws IOException {
      node.delete("nothing");
      assertThat(node.size("nothing")).isEqualTo(-1);
      assertThat(node.list("nothing")).isEmpty();
      assertThatThrownBy(() -> node.open("nothing")).isInstanceOf(NoSuchFileException.class);
    }

    @Test
    void listsRenamesAndDeletes() throws IOException {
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
    void hasOneWriterAtATime() throws IOException {
      LockFile.Held held = node.tryLock().orElseThrow();
      assertThat(node.tryLock()).isEmpty();
      held.close();
      node.tryLock().orElseThrow().close();
    }
  }

  @Nested
  class OnADirectory extends Contract {
    @TempDir Path directory;

    @Override
    Node newNode() {
      return new DirectoryNode(directory.resolve("node"));
    }

    @Test
    void makesNoDirectoriesOnceItsDiskIsGone() throws IOException {
      Trees.delete(directory.resolve("node"));
      assertThatThrownBy(() -> node.create("extents/0/x")).isInstanceOf(NoSuchFileException.class);
      assertThat(directory).isEmptyDirectory();
    }
  }

  @Nested
  class OnADataNode extends Contract {
    @TempDir Path directory;

    @Override
    Node newNode() throws Exception {
      return MiniCluster.get()
          .newStore(directory, 1 << 20, false, warning -> {})
          .query(view -> view.nodes().online().get(0));
    }
  }

  @Nested
  class ReplicatedInHdfs extends Contract {
    @TempDir Path directory;

    @Override
    Node newNode() throws Exception {
      return MiniCluster.get()
          .newStore(directory, 1 << 20, false, warning -> {})
          .query(view -> Cluster.of(view.nodes()).orElseThrow().journal(3));
    }
  }

  @Nested
  class Simulated extends Contract {
    @Override
    Node newNode() {
      return new World(1).node(Path.of("node"));
    }
  }
}
