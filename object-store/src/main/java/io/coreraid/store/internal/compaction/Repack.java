package io.coreraid.store.internal.compaction;

import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Steps;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.layout.Packer;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.layout.SpanContent;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ProgressContent;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;

/** Moves objects' bytes out of some groups into new ones, a step at a time. */
final class Repack {
  private static final int PAGE_OBJECTS = 10_000;
  private static final int STEP_GROUPS = 16;

  /**
   * The most old groups that one step takes from while others share the store. Their claims hold up
   * other changes.
   */
  private static final int SHARED_STEP_OLD_GROUPS = 256;

  /** An object, and its spans that are to move. */
  private record Mover(String bucket, String name, List<Span> spans) {}

  private record Moved(String bucket, ObjectEntry object, List<Span> spans) {}

  private final Steps steps;
  private final Set<Long> victims;
  private final long stepBytes;
  private final Progress progress;
  private final List<Mover> waiting = new ArrayList<>();
  private final Set<Long> oldGroups = new HashSet<>();
  private long waitingBytes;

  Repack(Steps steps, Settings settings, Set<Long> victims, Progress progress) {
    this.steps = steps;
    this.victims = victims;
    this.stepBytes = (steps.isShared() ? 1 : STEP_GROUPS) * settings.groupBytes();
    this.progress = progress;
  }

  void run() throws IOException {
    List<Mover> page = pageAfter(new Mover("", "", List.of()));
    for (; !page.isEmpty(); page = pageAfter(page.get(page.size() - 1))) {
      for (Mover mover : page) {
        if (!mover.spans.isEmpty()) {
          add(mover);
        }
      }
    }
    commit();
  }

  private List<Mover> pageAfter(Mover last) throws IOException {
    return steps.query(
        snapshot -> {
          List<Mover> page = new ArrayList<>();
          snapshot
              .catalog()
              .forEachObjectAfter(
                  last.bucket,
                  last.name,
                  PAGE_OBJECTS,
                  (bucket, object) -> page.add(new Mover(bucket, object.name(), leaving(object))));
          return page;
        });
  }

  private List<Span> leaving(ObjectEntry object) {
    return object.spans().stream().filter(span -> victims.contains(span.group())).toList();
  }

  /**
   * Queues an object's spans, and commits whenever a step is full. A large object may therefore
   * move in several steps.
   */
  private void add(Mover mover) throws IOException {
    List<Span> taken = new ArrayList<>();
    for (Span span : mover.spans) {
      if (waiting.size() >= Names.BATCH_OBJECTS
          || waitingBytes + span.length() > stepBytes
          || (steps.isShared() && oldGroups.size() >= SHARED_STEP_OLD_GROUPS)) {
        if (!taken.isEmpty()) {
          waiting.add(new Mover(mover.bucket, mover.name, taken));
        }
        commit();
        taken = new ArrayList<>();
      }
      taken.add(span);
      oldGroups.add(span.group());
      waitingBytes += span.length();
    }
    waiting.add(new Mover(mover.bucket, mover.name, taken));
  }

  private void commit() throws IOException {
    if (!waiting.isEmpty()) {
      steps.step(this::moveWaiting);
    }
    waiting.clear();
    oldGroups.clear();
    waitingBytes = 0;
  }

  private boolean moveWaiting(Transaction transaction) throws IOException {
    Catalog catalog = transaction.catalog();
    oldGroups.forEach(catalog::claimGroup);
    waiting.forEach(mover -> catalog.claimObject(mover.bucket, mover.name));
    GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
    Packer packer =
        new Packer(
            new RowAllocator(transaction, editor), catalog.settings(), RowAllocator.Sharing.OWN);
    List<Moved> moved = new ArrayList<>();
    for (Mover mover : waiting) {
      ObjectEntry object = catalog.findObject(mover.bucket, mover.name).orElse(null);
      if (object == null) {
        continue;
      }
      // The object may have changed since it was chosen.
      long from = mover.spans.get(0).offset();
      long to = mover.spans.get(mover.spans.size() - 1).end();
      Predicate<Span> moves =
          span -> oldGroups.contains(span.group()) && span.offset() >= from && span.offset() < to;
      List<Span> spans = new ArrayList<>(object.spans());
      spans.removeIf(moves);
      moved.add(new Moved(mover.bucket, object, spans));
      for (Span span : object.spans().stream().filter(moves).toList()) {
        Content content = new SpanContent(transaction.io(), catalog.group(span.group()), span);
        packer.add(
            new ProgressContent(content, progress),
            placed -> placed.forEach(part -> spans.add(part.shift(span.offset()))));
        editor.release(List.of(span));
      }
    }
    packer.flush();
    for (Moved item : moved) {
      catalog.putObject(item.bucket, item.object.withSpans(Span.joined(item.spans)));
    }
    // Not settle(): clearing the dead rows of groups that are about to be dropped is wasted I/O.
    editor.applyReleases();
    return true;
  }
}
