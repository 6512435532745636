package io.coreraid.blocks.internal.node;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.testing.NodeContract;
import io.coreraid.testing.Trees;
import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DirectoryNodeTest extends NodeContract {
  @TempDir Path directory;

  @Override
  protected Node newNode() {
    return new DirectoryNode(directory.resolve("node"));
  }

  @Test
  void makesNoDirectoriesOnceItsDiskIsGone() throws IOException {
    Trees.delete(directory.resolve("node"));
    assertThatThrownBy(() -> node.create("extents/0/x")).isInstanceOf(NoSuchFileException.class);
    assertThat(directory).isEmptyDirectory();
  }
}
