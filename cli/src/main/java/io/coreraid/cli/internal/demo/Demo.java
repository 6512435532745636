package io.coreraid.cli.internal.demo;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.console.TempDirectory;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.cli.internal.objects.GroupDiagram;
import io.coreraid.cli.internal.store.RepairCommand;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.InputTree;
import io.coreraid.store.internal.files.LocalTree;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.membership.NodeAdmin;
import io.coreraid.store.internal.objects.Inspect;
import io.coreraid.store.internal.objects.ObjectReader;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.repair.Repair;
import io.coreraid.store.internal.scrub.Scrub;
import io.coreraid.store.internal.setup.Init;
import io.coreraid.update.internal.ChangeFinder;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Encodes, damages, repairs and updates files on a new store, and compares every stored byte with
 * the input files.
 */
final class Demo {
  /**
   * The demo's measured byte counts, beside those calculated for plain Reed-Solomon rows of the
   * same blocks.
   */
  record Result(
      long objects,
      long logicalBytes,
      long storedBytes,
      long storedBytesByReedSolomon,
      long repairBytesRead,
      long repairBytesReadByReedSolomon,
      long updateBytes,
      long updateBytesRead,
      long updateBytesReadByReedSolomon) {}

  private static final Shape SHAPE = new Shape(9, 6, 3);
  private static final int BLOCK_BYTES = 1 << 20;
  private static final String BUCKET = Catalog.DEFAULT_BUCKET;

  private final Engine engine;
  private final LocalTree source;
  private final Pipeline.Receiver<String> narrator;
  private InputTree.@Nullable Item largest;
  private long storedByRows;
  private long repairByRows;

  Demo(Engine engine, LocalTree source, Pipeline.Receiver<String> narrator) {
    this.engine = engine;
    this.source = source;
    this.narrator = narrator;
  }

  Result run() throws IOException {
    walk(
        item ->
            largest =
                item.content().size() > (largest == null ? 0 : largest.content().size())
                    ? item
                    : largest);
    InputTree.Item subject = largest;
    if (subject == null) {
      throw new StoreException.Invalid("the demo needs a file that is not empty");
    }
    Init.run(engine, SHAPE, BLOCK_BYTES, List.of(), false);
    Import.Result stored;
    long storedBytes;
    try (Transaction transaction = engine.write()) {
      stored = Import.run(transaction, BUCKET, source, Progress.NONE);
      storedBytes = transaction.io().bytesWritten();
    }
    narrator.accept("1. " + describe(stored) + " The first group of " + subject.name() + ":");
    int node = draw(subject.name()).get(0).node();
    narrator.accept("   (" + GroupDiagram.LEGEND + ")");
    destroy(node);
    narrator.accept("2. Destroyed node " + node + ":");
    draw(subject.name());
    verify(subject, new byte[0]);
    narrator.accept("3. Read every file without it: all bytes match.");
    long repairBytes = repair(node);
    byte[] patch = invertedStart(subject.content());
    long updateBytes = update(subject.name(), patch);
    List<Inspect.BlockInfo> blocks = draw(subject.name());
    verify(subject, patch);
    if (Scrub.run(engine, Long.MAX_VALUE, false, Progress.NONE).health() != Health.HEALTHY) {
      throw new StoreException.Corrupt("the demo's store is damaged at the end");
    }
    narrator.accept("6. Verified every file, every checksum and every parity equation.");
    long rowBytes =
        blocks.stream()
            .filter(block -> block.row() == blocks.get(0).row() && block.column() < SHAPE.k())
            .mapToLong(Inspect.BlockInfo::length)
            .sum();
    return new Result(
        stored.objects(),
        stored.bytes(),
        storedBytes,
        storedByRows,
        repairBytes,
        repairByRows,
        patch.length,
        updateBytes,
        rowBytes);
  }

  private static String describe(Import.Result stored) {
    return "Encoded "
        + Text.count(stored.objects(), "file")
        + ", "
        + Sizes.format(stored.bytes())
        + ", with "
        + SHAPE
        + (stored.skipped() > 0
            ? ", and skipped " + stored.skipped() + " links and special files."
            : ".");
  }

  private static byte[] invertedStart(Content content) throws IOException {
    byte[] bytes = new byte[(int) Math.min(4096, content.size())];
    content.read(0, ByteBuffer.wrap(bytes));
    for (int i = 0; i < bytes.length; i++) {
      bytes[i] = (byte) ~bytes[i];
    }
    return bytes;
  }

  /** Draws an object's first group, and returns the blocks that were drawn. */
  private List<Inspect.BlockInfo> draw(String name) throws IOException {
    try (Snapshot snapshot = engine.openSnapshot()) {
      List<Inspect.BlockInfo> all =
          Inspect.layout(snapshot, snapshot.catalog().object(BUCKET, name)).blocks();
      List<Inspect.BlockInfo> first =
          all.stream().filter(block -> block.group() == all.get(0).group()).toList();
      for (String line : GroupDiagram.matrix(SHAPE, first)) {
        narrator.accept("     " + line);
      }
      return first;
    }
  }

  private void destroy(int node) throws IOException {
    try (Snapshot snapshot = engine.openSnapshot()) {
      snapshot.catalog().forEachGroup(entry -> countPlainRows(entry.group(), node));
      TempDirectory.deleteTree(snapshot.nodes().find(Integer.toString(node)).path());
    }
  }

  /**
   * Adds up what plain Reed-Solomon would store for a group, and read to repair {@code node}. It
   * has no XOR row to store or rebuild, but rebuilds each lost block from the k shortest other
   * blocks of its row.
   */
  private void countPlainRows(Group group, int node) {
    group
        .blocks()
        .forEach(
            (cell, block) -> {
              if (cell.row() < SHAPE.t()) {
                storedByRows += block.length();
                if (block.node() == node) {
                  repairByRows +=
                      SHAPE.row(cell.row()).stream()
                          .filter(other -> !other.equals(cell))
                          .mapToLong(other -> Math.min(group.length(other), block.length()))
                          .sorted()
                          .limit(SHAPE.k())
                          .sum();
                }
              }
            });
  }

  private long repair(int node) throws IOException {
    try (Transaction transaction = engine.write()) {
      NodeAdmin.replace(transaction, Integer.toString(node), null);
    }
    try (Transaction transaction = engine.write()) {
      narrator.accept(
          "4. Put in a blank disk, and "
              + RepairCommand.lines(Repair.run(transaction, Progress.NONE)).get(0)
              + ".");
      return transaction.io().bytesRead();
    }
  }

  private long update(String name, byte[] patch) throws IOException {
    try (Transaction transaction = engine.write()) {
      Update.Result result =
          new Update(transaction, BUCKET, name, Strategy.AUTO, Progress.NONE)
              .write(0, Content.of(patch));
      narrator.accept(
          "5. Changed the first "
              + Sizes.format(patch.length)
              + " of "
              + name
              + ", by "
              + result.strategy()
              + ":");
      return transaction.io().bytesRead();
    }
  }

  private void verify(InputTree.Item patched, byte[] patch) throws IOException {
    try (Snapshot snapshot = engine.openSnapshot()) {
      walk(
          item -> {
            ObjectEntry object = snapshot.catalog().object(BUCKET, item.name());
            int start = item.name().equals(patched.name()) ? patch.length : 0;
            compare(snapshot, object, 0, Content.of(patch).slice(0, start));
            compare(
                snapshot,
                object,
                start,
                item.content().slice(start, item.content().size() - start));
          });
    }
  }

  private static void compare(Snapshot snapshot, ObjectEntry object, long offset, Content expected)
      throws IOException {
    ChangeFinder finder =
        new ChangeFinder(
            expected,
            (at, length) -> {
              throw new StoreException.Corrupt(
                  object.name() + " differs from its source at byte " + (offset + at));
            });
    new ObjectReader(snapshot, Progress.NONE).read(object, offset, expected.size(), finder);
    finder.finish();
  }

  private void walk(Pipeline.Receiver<InputTree.Item> receiver) throws IOException {
    source.walk(List.of(engine.directory().path()), receiver::accept);
  }
}
