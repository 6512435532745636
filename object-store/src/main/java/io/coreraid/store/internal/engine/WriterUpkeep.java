package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.store.internal.journal.JournalCopy;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** What a {@link SharedWriter} needs done in the background. */
public final class WriterUpkeep {
  /** The most calls of {@link #watchNodes} between two tries of a node that took no writes. */
  private static final int MAX_RETRY_TICKS = 60;

  /** Breaks off long work that would keep a term from ending. */
  private static final class Preempted extends RuntimeException {
    private static final long serialVersionUID = 1;

    Preempted() {
      super(null, null, false, false);
    }
  }

  private final SharedWriter writer;
  private long ticks;
  private long lastRetry = -MAX_RETRY_TICKS;
  private long retryTicks = 1;
  private long sequenceAtLastReclaim;

  WriterUpkeep(SharedWriter writer) {
    this.writer = writer;
  }

  /**
   * Notices nodes that have come, gone, hung or recovered. Call it periodically, from one thread.
   */
  public void watchNodes() throws IOException {
    ticks++;
    writer.cache().closeFiles();
    WriterTerm term = writer.term();
    if (!writer.findNodes().members().equals(writer.nodes().members()) || isWorthRetrying(term)) {
      writer.reopenWithAllNodes();
    } else if (term != null && (term.hasLostANode() || term.isBroken())) {
      writer.reopen();
    }
    if (term != null) {
      term.committer().containers().tick();
      if (ticks % MAX_RETRY_TICKS == 0) {
        term.committer().collector().retryFailedNodes();
      }
    }
  }

  /**
   * Cleans up after the last writer, and gives space back. Call it periodically, from one thread.
   */
  public void reclaim() throws IOException {
    WriterTerm term = writer.term();
    if (term == null) {
      return;
    }
    // Reclaiming is part of the cost of changes, so it is not held to the rate of background jobs.
    Engine engine = writer.engine();
    Steps steps =
        new SharedSteps(
            engine.observedBy(engine.environment().warnings(), Meter.NONE), writer, false);
    if (term.committer().cleanUp(new Access(term, steps))) {
      reclaim(
          steps,
          writer.sequence() == sequenceAtLastReclaim ? Reclaimer.Goal.IDLE : Reclaimer.Goal.BUSY);
    }
    sequenceAtLastReclaim = writer.sequence();
  }

  boolean reclaim(Steps steps, Reclaimer.Goal goal) throws IOException {
    WriterTerm term = writer.term();
    return term != null && term.committer().reclaimer().run(goal, new Access(term, steps));
  }

  Set<Integer> mendJournal(Steps steps, Set<Integer> suspects) throws IOException {
    WriterTerm term = writer.term();
    return term == null
        ? Set.of()
        : term.committer().reclaimer().mendJournal(suspects, new Access(term, steps));
  }

  /**
   * A new term makes the writers wait, so it is begun only for a node that takes a write again. A
   * node that keeps failing even so is tried less and less often.
   */
  private boolean isWorthRetrying(@Nullable WriterTerm term) {
    Map<Integer, Node> lacking = new TreeMap<>(writer.nodes().online());
    lacking.keySet().removeAll(writer.writableNodes());
    boolean probed = writer.nodes().keepers().areMembers();
    if ((term != null && (lacking.isEmpty() || term.hasLostANode()))
        || ticks - lastRetry < (probed == (term != null) ? retryTicks : MAX_RETRY_TICKS)
        || (probed && lacking.values().stream().noneMatch(this::takesAWrite))) {
      return false;
    }
    retryTicks =
        ticks - lastRetry > 2 * MAX_RETRY_TICKS ? 1 : Math.min(MAX_RETRY_TICKS, 2 * retryTicks);
    lastRetry = ticks;
    return true;
  }

  private boolean takesAWrite(Node node) {
    try {
      new JournalCopy(node, writer.settings().store()).probe();
      return true;
    } catch (IOException e) {
      return false;
    }
  }

  private final class Access implements WriterAccess {
    private final WriterTerm term;
    private final Steps steps;

    Access(WriterTerm term, Steps steps) {
      this.term = term;
      this.steps = steps;
    }

    @Override
    public <T> T query(Snapshot.Work<T> work) throws IOException {
      return steps.query(work);
    }

    @Override
    public boolean during(Pipeline.Task<?> work) throws IOException {
      try {
        return writer
            .during(
                term,
                () -> {
                  work.run();
                  return true;
                })
            .isPresent();
      } catch (Preempted e) {
        return false;
      }
    }

    @Override
    public void giveWay() {
      if (writer.isTermEnding()) {
        throw new Preempted();
      }
    }

    @Override
    public void evacuate(List<NodeFile> files) throws IOException {
      new Evacuation(steps).run(files);
    }

    @Override
    public boolean isShared() {
      return true;
    }
  }
}
