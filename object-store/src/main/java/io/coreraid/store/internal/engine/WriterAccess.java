package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.io.Pipeline;
import java.io.IOException;
import java.util.List;

/** How upkeep uses the writer: alone in a command, or beside the transactions of a service. */
interface WriterAccess extends Snapshots {
  /** Runs work unless the writer has ended, and says whether it ran to its end. */
  boolean during(Pipeline.Task<?> work) throws IOException;

  /**
   * Long work in {@link #during} calls this often. It breaks the work off if the writer is to end.
   */
  void giveWay();

  /** Moves the live extents out of files. */
  void evacuate(List<NodeFile> files) throws IOException;

  boolean isShared();

  /** For a writer that has nothing else running. */
  record Alone(Committer committer) implements WriterAccess {
    @Override
    public <T> T query(Snapshot.Work<T> work) throws IOException {
      return work.run(committer.snapshot());
    }

    @Override
    public boolean during(Pipeline.Task<?> work) throws IOException {
      work.run();
      return true;
    }

    @Override
    public void giveWay() {}

    @Override
    public void evacuate(List<NodeFile> files) throws IOException {
      try (Transaction transaction = committer.nested()) {
        new Evacuation(transaction).run(files);
      }
    }

    @Override
    public boolean isShared() {
      return false;
    }
  }
}
