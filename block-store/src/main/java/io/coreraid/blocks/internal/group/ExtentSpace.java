package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.container.Containers;
import io.coreraid.blocks.internal.container.Reserve;
import io.coreraid.blocks.internal.log.LogWriter;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Where a writer puts new extents. Thread-safe. */
public interface ExtentSpace {
  Containers containers();

  /** The log that takes a small extent of this length on a node; null if there is none. */
  @Nullable LogWriter log(int node, int contentBytes);

  /** Called before a file is made on a node, which a crash would leave behind. */
  void beforeNewFile(int node) throws IOException;

  /** A space with no log, in which each extent is a container of its own. */
  static ExtentSpace ownFiles() {
    Containers containers = new Containers(Reserve.LEAST);
    return new ExtentSpace() {
      @Override
      public Containers containers() {
        return containers;
      }

      @Override
      public @Nullable LogWriter log(int node, int contentBytes) {
        return null;
      }

      @Override
      public void beforeNewFile(int node) {}
    };
  }
}
