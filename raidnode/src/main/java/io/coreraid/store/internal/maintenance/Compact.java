package io.coreraid.store.internal.maintenance;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.layout.Packer;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.layout.SpanContent;
import io.coreraid.store.internal.objects.Metered;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;

/**
 * Gives space back. The live bytes of wasteful, thin and tiny groups are packed into new groups,
 * and patches are folded. An old group stays whole until the commit that moves the last of its
 * bytes.
 */
public final class Compact {
  /** What was done. In a dry run, the stored bytes afterwards are an estimate. */
  public record Result(
      long groupsRepacked, long blocksFolded, long storedBytesBefore, long storedBytes) {}

  /** A group is wasteful if it takes this much more than the code's ratio. */
  private static final double WASTEFUL = 1.05;

  /** A group is tiny if it holds less than this share of a full one. */
  private static final int TINY_SHARE = 16;

  private static final int COMMIT_GROUPS = 16;

  private record Moving(String bucket, ObjectEntry object, List<Span> spans) {}

  private final Transaction transaction;
  private final Catalog catalog;
  private final Progress progress;
  private final GroupEditor editor;
  private final Packer packer;
  private final Set<Long> victims = new HashSet<>();
  private final List<Moving> moving = new ArrayList<>();
  private final Set<Long> damaged = new HashSet<>();
  private final Casualties casualties = new Casualties();
  private long liveBytes;
  private long movingBytes;
  private boolean anyDeadBytes;
  private boolean anyWaste;

  private Compact(Transaction transaction, Progress progress) {
    this.transaction = transaction;
    this.catalog = transaction.catalog();
    this.progress = progress;
    editor = new GroupEditor(transaction, Strategy.AUTO);
    packer =
        new Packer(
            new RowAllocator(transaction, editor), catalog.settings(), RowAllocator.Sharing.OWN);
  }

  /**
   * Damaged groups are left for {@code repair}, unless it cannot help and they are still readable.
   */
  public static Result run(Transaction transaction, Progress progress) throws IOException {
    return new Compact(transaction, progress).run();
  }

  private Result run() throws IOException {
    transaction.view().index().verify();
    long before = storedBytes();
    chooseVictims();
    if (!victims.isEmpty()) {
      progress.expect(liveBytes);
      catalog.forEachObject(this::move);
      commitMoves();
    }
    long[] kept = {0};
    try (Rebuilder rebuilder = new Rebuilder(transaction, progress)) {
      catalog.forEachGroup(
          entry -> {
            if (!victims.contains(entry.id())) {
              kept[0] += footprint(entry);
              fold(entry, rebuilder);
            }
          });
      rebuilder.finish();
      long after =
          transaction.isDryRun()
              ? kept[0] + (long) (liveBytes * catalog.settings().shape().spaceRatio())
              : storedBytes();
      return new Result(victims.size(), rebuilder.copied(), before, after);
    }
  }

  private void chooseVictims() throws IOException {
    Shape shape = catalog.settings().shape();
    if (transaction.writableNodes().size() < shape.n()) {
      warn("repacked nothing, since new groups would lack blocks while nodes are offline");
      return;
    }
    catalog.forEachGroup(this::assess);
    boolean fillsAGroup = liveBytes >= RowAllocator.smallestFullGroup(shape);
    if (!(victims.size() > 1 || anyDeadBytes || (anyWaste && fillsAGroup))) {
      victims.clear();
      liveBytes = 0;
    }
    for (long id : casualties.salvageable(transaction.view())) {
      victims.add(id);
      liveBytes += catalog.group(id).liveBytes();
    }
    damaged.removeAll(victims);
    if (!damaged.isEmpty()) {
      warn("left " + damaged.size() + " damaged groups as they are; run 'coreraid repair' first");
    }
  }

  private void warn(String warning) {
    transaction.view().environment().warnings().accept(warning);
  }

  private void assess(GroupEntry entry) {
    Set<Cell> lost = transaction.io().survey(entry.group());
    if (!lost.isEmpty()) {
      damaged.add(entry.id());
      casualties.addUndetermined(entry.group(), lost);
      return;
    }
    boolean wasteful =
        footprint(entry) > WASTEFUL * entry.group().shape().spaceRatio() * entry.liveBytes();
    boolean tiny = entry.liveBytes() < catalog.settings().groupBytes() / TINY_SHARE;
    if (!wasteful && !tiny) {
      return;
    }
    victims.add(entry.id());
    liveBytes += entry.liveBytes();
    anyWaste |= wasteful;
    anyDeadBytes |= entry.rows().stream().anyMatch(row -> row.liveBytes() < row.usedBytes());
  }

  private void move(String bucket, ObjectEntry object) throws IOException {
    if (object.spans().stream().noneMatch(span -> victims.contains(span.group()))) {
      return;
    }
    List<Span> spans = new ArrayList<>();
    moving.add(new Moving(bucket, object, spans));
    for (Span span : object.spans()) {
      if (victims.contains(span.group())) {
        Content content =
            new Metered(
                new SpanContent(transaction.io(), catalog.group(span.group()), span), progress);
        packer.add(content, placed -> placed.forEach(part -> spans.add(part.shift(span.offset()))));
        editor.release(List.of(span));
        movingBytes += span.length();
      } else {
        spans.add(span);
      }
    }
    if (moving.size() >= Names.BATCH_OBJECTS
        || movingBytes >= COMMIT_GROUPS * catalog.settings().groupBytes()) {
      commitMoves();
    }
  }

  /** Dead rows of groups that are about to go are not worth clearing. */
  private void commitMoves() throws IOException {
    packer.flush();
    for (Moving item : moving) {
      catalog.putObject(item.bucket, item.object.withSpans(joined(item.spans)));
    }
    editor.settleReleases();
    transaction.commit();
    moving.clear();
    movingBytes = 0;
  }

  /** In order, and with neighbours in the same row made one. */
  private static List<Span> joined(List<Span> spans) {
    List<Span> joined = new ArrayList<>();
    for (Span span : spans.stream().sorted(Comparator.comparingLong(Span::offset)).toList()) {
      Span last = joined.isEmpty() ? null : joined.get(joined.size() - 1);
      if (last != null
          && span.equals(
              new Span(
                  last.end(),
                  span.length(),
                  last.group(),
                  last.row(),
                  last.rowOffset() + last.length()))) {
        joined.set(
            joined.size() - 1,
            new Span(
                last.offset(),
                last.length() + span.length(),
                last.group(),
                last.row(),
                last.rowOffset()));
      } else {
        joined.add(span);
      }
    }
    return joined;
  }

  private void fold(GroupEntry entry, Rebuilder rebuilder) throws IOException {
    Predicate<Block> patched = block -> block.extents().size() > 1;
    long bytes =
        entry.group().blocks().values().stream().filter(patched).mapToLong(Block::length).sum();
    if (bytes > 0) {
      progress.expect(bytes);
      rebuilder.submit(entry, patched);
    }
  }

  /** The stored bytes once all patches are folded. */
  private static long footprint(GroupEntry entry) {
    return entry.group().blocks().values().stream().mapToLong(Block::length).sum();
  }

  private long storedBytes() throws IOException {
    long[] bytes = {0};
    catalog.forEachGroup(entry -> bytes[0] += entry.group().storedBytes());
    return bytes[0];
  }
}
