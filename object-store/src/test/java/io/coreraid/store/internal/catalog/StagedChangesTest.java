package io.coreraid.store.internal.catalog;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.attributes.Search;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.env.Tuning;
import io.coreraid.store.internal.objects.FileAttributes;
import io.coreraid.store.internal.objects.FileTree;
import io.coreraid.store.internal.objects.FileTreeChange;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class StagedChangesTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private Rig rig;
  private final Map<String, byte[]> objects = new TreeMap<>();

  @BeforeEach
  void create() throws IOException {
    rig =
        new Rig(
                directory.resolve("store"),
                Rig.realWorld(DirectoryNode::new, new Tuning(8 << 20, 64 << 20, 9, 1 << 20, 250)))
            .init(new Shape(4, 2, 2), 8192, 4);
    IntStream.range(0, 300).forEach(i -> objects.put("from/" + i, Noise.bytes(i, 100 + i)));
    rig.putAll(objects);
  }

  private static void assertFinds(Snapshot snapshot, String prefix) throws IOException {
    List<String> found = new ArrayList<>();
    new Search(Rig.BUCKET, "", null, "size = 107")
        .run(snapshot.catalog(), "", 10, object -> found.add(object.name()));
    assertThat(found).containsExactly(prefix + 7);
    assertThat(snapshot.catalog().secondaryIndex().ownersOf(0))
        .isNotEmpty()
        .allMatch(owner -> owner.name().startsWith(prefix));
    snapshot.index().verifyWithDerivedTables(Meter.NONE);
  }

  private long anyStaged() throws IOException {
    try (Database database = Database.open(rig.engine.directory().catalog())) {
      return new Postings(database).anyStaged();
    }
  }

  @Test
  void aRenameInSlicesIsOneCommitAndLeavesNoExcess() throws IOException {
    try (SharedWriter writer = SharedWriter.open(rig.engine)) {
      Rig served = new Rig(writer.engine());
      long before = served.query(snapshot -> snapshot.index().head().sequence());
      writer.engine().change(transaction -> Names.move(transaction, Rig.BUCKET, "from", "to"));
      assertThat(served.<Long>query(snapshot -> snapshot.index().head().sequence()))
          .isEqualTo(before + 1);
      assertThat(anyStaged()).isZero();
      served.query(
          snapshot -> {
            assertFinds(snapshot, "to/");
            return true;
          });
    }
    rig.loseCatalogAndRecover(4);
    assertThat(rig.contents()).hasSize(300).containsEntry("to/7", objects.get("from/7"));
    Invariants.assertSound(rig);
  }

  @Test
  void whatACrashLeavesStagedChangesNoAnswerAndTheNextWriterDropsIt() throws IOException {
    try (Database database = Database.open(rig.engine.directory().catalog())) {
      Index index = new Index(database);
      byte[] from = Keys.object(Rig.BUCKET, "from/7");
      index.stage(
          List.of(
              new Entry(from, new byte[0]),
              new Entry(Keys.object(Rig.BUCKET, "to/7"), index.get(from))));
    }
    rig.query(
        snapshot -> {
          assertFinds(snapshot, "from/");
          return true;
        });
    assertThat(anyStaged()).isPositive();

    rig.put("other", new byte[0]);
    assertThat(anyStaged()).isZero();
    Invariants.assertSound(rig);
  }

  @Test
  @Tag("slow")
  void aHugeDirectoryIsDeletedWholeInSeveralCommits() throws IOException {
    Map<String, byte[]> empty = new TreeMap<>();
    IntStream.range(0, Names.BATCH_OBJECTS).forEach(i -> empty.put("from/e" + i, new byte[0]));
    rig.putAll(empty);
    FileTreeChange delete =
        new FileTreeChange(
            Rig.BUCKET,
            FileTreeChange.Action.DELETE,
            "from",
            null,
            true,
            FileAttributes.NONE,
            Content.zeros(0),
            null);
    assertThat(delete.run(rig.context()).answer()).isEqualTo(FileTree.Answer.DONE);
    assertThat(rig.contents()).isEmpty();
  }

  @Test
  void withNothingStagedASearchDoesNotPassOverAnEntryThatHasVanished() throws IOException {
    try (Database database = Database.open(rig.engine.directory().catalog())) {
      database.execute(
          "DELETE FROM entries WHERE key = ?", (Object) Keys.object(Rig.BUCKET, "from/7"));
      Catalog catalog = new Catalog(new Index(database));
      assertThatThrownBy(
              () ->
                  new Search(Rig.BUCKET, "", null, "size = 107").run(catalog, "", 10, object -> {}))
          .hasMessageContaining("from/7");
    }
  }
}
