package io.coreraid.store.internal.compaction;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.GroupWalk;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Reclaimer;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/**
 * Changes a store's code. One commit makes it the code of all new groups, and then the older groups
 * are repacked. Every group is whole in one code or the other, so the work can stop anywhere, and
 * the same call resumes it.
 */
public final class Recode {
  /**
   * What was done, or in a dry run what would be.
   *
   * @param groupsLeft groups that keep an earlier code, because they have lost data
   * @param dataBytes the data that is read, and written again with its new parity
   * @param newStoredBytes what that data takes in the new code
   */
  public record Result(
      Shape code,
      long groupsRecoded,
      long groupsLeft,
      long dataBytes,
      long newStoredBytes,
      long storedBytesBefore,
      long storedBytes) {}

  private final Steps steps;
  private final Shape shape;
  private final List<Repack.Victim> victims = new ArrayList<>();
  private long oldBytes;
  private long left;

  private Recode(Steps steps, Shape shape) {
    this.steps = steps;
    this.shape = shape;
  }

  public static Result run(OperationContext context, Shape shape) throws IOException {
    context.changeAlone(
        transaction -> {
          Limits.checkGeometry(shape, transaction.catalog().settings().blockBytes());
          int nodes = transaction.writableNodes().size();
          if (nodes < shape.n()) {
            throw new StoreException.Refused(
                shape
                    + " needs "
                    + shape.n()
                    + " nodes, and "
                    + nodes
                    + " take writes; add more with 'coreraid node add'");
          }
          if (!transaction.catalog().settings().shape().equals(shape)) {
            transaction.catalog().setShape(shape);
            transaction.commit();
          }
          return true;
        });
    return context.inSteps(steps -> new Recode(steps, shape).run(context));
  }

  private Result run(OperationContext context) throws IOException {
    Progress progress = context.progress();
    long before = Compact.storedBytes(steps);
    GroupWalk.all(steps, this::assess, () -> true);
    long data = victims.stream().mapToLong(Repack.Victim::liveBytes).sum();
    long stored = (long) (data * shape.spaceRatio());
    if (steps.isDryRun()) {
      victims.forEach(
          each ->
              context.notePlan(
                  new Transaction.PlannedIo(
                      each.id(),
                      List.of("live bytes"),
                      each.liveBytes(),
                      List.of("new groups"),
                      (long) (each.liveBytes() * shape.spaceRatio()))));
    } else {
      progress.expect(data);
      new Repack(steps, steps.query(snapshot -> snapshot.catalog().settings()), progress)
          .run(victims);
      steps.reclaim(Reclaimer.Goal.THOROUGH);
    }
    return new Result(
        shape,
        victims.size(),
        left,
        data,
        stored,
        before,
        steps.isDryRun() ? before - oldBytes + stored : Compact.storedBytes(steps));
  }

  private void assess(Snapshot snapshot, GroupEntry entry) throws IOException {
    Group group = entry.group();
    // The policy of a file that is protected in place chooses its code.
    if (entry.hasForeignData() || group.shape().equals(shape)) {
      return;
    }
    if (group.undetermined(snapshot.io().lostBlocks(group)).isEmpty()) {
      victims.add(Repack.Victim.of(snapshot, entry, true));
      oldBytes += group.storedBytes();
    } else {
      left++;
    }
  }
}
