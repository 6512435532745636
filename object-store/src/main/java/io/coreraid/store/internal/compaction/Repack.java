package io.coreraid.store.internal.compaction;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.SecondaryIndex;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Reclaimer;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.layout.Packer;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.layout.SpanContent;
import io.coreraid.store.internal.layout.UsableSpace;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ProgressContent;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;

/**
 * Moves all the live bytes out of some groups, into new groups of the store's code. Each step
 * empties whole groups where it can, so little free space is needed. An old group stays whole until
 * the commit that moves the last of its bytes.
 */
final class Repack {
  /** The most objects that a step moves while others share the store, and wait for its claims. */
  static final int SHARED_STEP_OBJECTS = 2000;

  private static final int SHARED_STEP_OLD_GROUPS = 256;
  static final long SHARED_STEP_BYTES = 96 << 20;
  private static final int STEP_GROUPS = 16;

  /** A step plans for this much of the room, as its groups are not spread quite evenly. */
  private static final double ROOM_SHARE = 0.7;

  /**
   * A group to empty. Its {@code footprint} is its stored bytes once all patches are folded. Unless
   * it {@code gainsAlone}, it is moved only to merge it with others.
   */
  record Victim(long id, long liveBytes, long footprint, int owners, boolean gainsAlone) {
    static Victim of(Snapshot snapshot, GroupEntry entry, boolean gainsAlone) throws IOException {
      return new Victim(
          entry.id(),
          entry.liveBytes(),
          footprintOf(entry),
          snapshot.catalog().secondaryIndex().countOwners(entry.id(), Names.BATCH_OBJECTS),
          gainsAlone);
    }
  }

  private record Moved(String bucket, ObjectEntry object, List<Span> spans) {}

  private final Steps steps;
  private final Settings settings;
  private final Progress progress;
  private final int stepObjects;

  Repack(Steps steps, Settings settings, Progress progress) {
    this.steps = steps;
    this.settings = settings;
    this.progress = progress;
    stepObjects = steps.isShared() ? SHARED_STEP_OBJECTS : Names.BATCH_OBJECTS;
  }

  static long footprintOf(GroupEntry entry) {
    return entry.group().blocks().values().stream().mapToLong(Block::length).sum();
  }

  /** Returns how many groups it emptied. */
  long run(Collection<Victim> victims) throws IOException {
    long emptied = 0;
    Deque<Victim> waiting = new ArrayDeque<>(victims);
    while (!waiting.isEmpty()) {
      long wanted =
          steps.isShared()
              ? Math.min(settings.groupBytes(), SHARED_STEP_BYTES)
              : STEP_GROUPS * settings.groupBytes();
      if (steps.query(this::isShortOfRoom)) {
        steps.reclaim(Reclaimer.Goal.THOROUGH);
      }
      List<Victim> step = take(waiting, Math.min(wanted, steps.query(this::bytesThatFit)));
      boolean done = step.size() == 1 && !step.get(0).gainsAlone;
      emptied += done ? 0 : step.size();
      while (!done) {
        done =
            steps.step(
                transaction ->
                    freesSpace(step)
                        ? transaction.io().space().freeingSpace(() -> move(transaction, step))
                        : move(transaction, step));
      }
    }
    return emptied;
  }

  private List<Victim> take(Deque<Victim> waiting, long maxBytes) {
    List<Victim> step = new ArrayList<>();
    long bytes = 0;
    long owners = 0;
    do {
      step.add(waiting.remove());
      bytes += step.get(step.size() - 1).liveBytes;
      owners += step.get(step.size() - 1).owners;
    } while (!waiting.isEmpty()
        && bytes + waiting.element().liveBytes <= maxBytes
        && owners + waiting.element().owners <= stepObjects
        && !(steps.isShared() && step.size() >= SHARED_STEP_OLD_GROUPS));
    return step;
  }

  private boolean freesSpace(List<Victim> step) {
    return step.stream()
            .mapToDouble(each -> each.footprint - each.liveBytes * settings.shape().spaceRatio())
            .sum()
        >= 0;
  }

  /**
   * Whether the nodes are down to their reserves, so that dead extents must go before more are
   * made.
   */
  private boolean isShortOfRoom(Snapshot snapshot) throws IOException {
    return UsableSpace.free(snapshot) < RowAllocator.smallestFullGroup(settings.shape());
  }

  private long bytesThatFit(Snapshot snapshot) throws IOException {
    return (long)
        (ROOM_SHARE * snapshot.io().space().freeingSpace(() -> UsableSpace.free(snapshot)));
  }

  /** Returns whether the groups are empty now. */
  private boolean move(Transaction transaction, List<Victim> step) throws IOException {
    if (transaction.writableNodes().size() < settings.shape().n()) {
      throw new StoreException.Refused(
          "fewer than "
              + settings.shape().n()
              + " nodes take writes, so new groups would lack blocks; see 'coreraid status'");
    }
    Catalog catalog = transaction.catalog();
    Set<Long> groups = new HashSet<>();
    SortedMap<String, SecondaryIndex.Owner> owners = new TreeMap<>(ObjectEntry.NAME_ORDER);
    for (Victim victim : step) {
      catalog.claimGroup(victim.id);
      groups.add(victim.id);
      catalog
          .secondaryIndex()
          .ownersOf(victim.id)
          .forEach(owner -> owners.put(owner.bucket() + '\0' + owner.name(), owner));
    }
    // The index would show the next step of a dry run the same owners.
    List<SecondaryIndex.Owner> movers =
        owners.values().stream().limit(steps.isDryRun() ? Long.MAX_VALUE : stepObjects).toList();
    movers.forEach(mover -> catalog.claimObject(mover.bucket(), mover.name()));
    GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
    Packer packer =
        new Packer(
            new RowAllocator(transaction, editor), catalog.settings(), RowAllocator.Sharing.OWN);
    List<Moved> moved = new ArrayList<>();
    for (SecondaryIndex.Owner mover : movers) {
      ObjectEntry object = catalog.findObject(mover.bucket(), mover.name()).orElse(null);
      List<Span> spans = new ArrayList<>();
      for (Span span : object == null ? List.<Span>of() : object.spans()) {
        if (groups.contains(span.group())) {
          Content content = new SpanContent(transaction.io(), catalog.group(span.group()), span);
          packer.add(
              new ProgressContent(content, progress),
              placed -> placed.forEach(part -> spans.add(part.shift(span.offset()))));
          editor.release(List.of(span));
        } else {
          spans.add(span);
        }
      }
      if (object != null) {
        moved.add(new Moved(mover.bucket(), object, spans));
      }
    }
    packer.flush();
    for (Moved item : moved) {
      catalog.putObject(item.bucket, item.object.withSpans(Span.joined(item.spans)));
    }
    // Clearing the dead rows of groups that are about to be dropped would be wasted I/O.
    editor.applyReleases();
    return movers.size() == owners.size();
  }
}
