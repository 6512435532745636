package io.coreraid.store.internal.setup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Export;
import io.coreraid.store.internal.journal.JournalCopy;
import io.coreraid.store.internal.journal.Link;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import io.coreraid.testing.Workload;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Random;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A catalog that is lost, outdated or damaged. */
class RecoveryTest {
  private static final Shape SHAPE = new Shape(9, 6, 3);

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private SortedMap<String, byte[]> model = new TreeMap<>();
  private final Workload workload = new Workload(new Random(5), SHAPE, 4096, () -> Strategy.AUTO);
  private Rig rig;
  private Path catalog;

  @BeforeEach
  void fill() throws IOException {
    rig = Rig.real(directory, SHAPE, 4096, 9);
    catalog = rig.engine.directory().catalog();
    work(20);
  }

  private void work(int operations) throws IOException {
    for (int i = 0; i < operations; i++) {
      Workload.Operation operation = workload.next(model);
      operation.action().on(rig);
      model = operation.after();
    }
  }

  @Test
  @Tag("slow")
  void anyFiveOfNineNodesBringBackEveryFileAndNoDeletedOne() throws IOException {
    work(80);
    rig.put("deleted", Noise.bytes(1, 50_000));
    rig.remove("deleted");
    for (int mask :
        IntStream.range(0, 1 << 9).filter(nodes -> Integer.bitCount(nodes) == 5).toArray()) {
      Path copy = directory.resolve("copy");
      Trees.delete(copy);
      Files.createDirectory(copy);
      Rig survivor = new Rig(copy.resolve("store"), Rig.realWorld());
      for (int node : BitSet.valueOf(new long[] {mask}).stream().toArray()) {
        Trees.copy(rig.path(node), survivor.path(node));
      }
      survivor.loseCatalogAndRecover(9);
      Path out = copy.resolve("out");
      Export export = new Export(warning -> {}, Progress.NONE);
      Rig.download(survivor.engine, Download.tree(Rig.BUCKET, ""), export.toTree("", out));
      assertThat(export.finish().objects()).isEqualTo(model.size());
      model.forEach((name, bytes) -> assertThat(out.resolve(name)).hasBinaryContent(bytes));
      assertThat(survivor.status().nodes()).filteredOn(node -> node.problem() == null).hasSize(5);
    }
  }

  @Test
  void staleNodesDoNotFoolRecovery() throws IOException {
    for (int node = 0; node < 4; node++) {
      Trees.copy(rig.path(node), directory.resolve("old" + node));
    }
    work(20);
    for (int node = 0; node < 4; node++) {
      Trees.copy(directory.resolve("old" + node), rig.path(node));
    }
    rig.loseCatalogAndRecover(9);
    Invariants.assertHolds(rig, model);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 100})
  void anOutdatedCatalogCatchesUpBeforeItIsUsed(int missed) throws IOException {
    byte[] old = Files.readAllBytes(catalog);
    work(missed);
    rig.put("newest", new byte[3]);
    model.put("newest", new byte[3]);
    Files.write(catalog, old);
    Invariants.assertHolds(rig, model);
    Invariants.assertSound(rig);
  }

  @Test
  void nodesRestoredFromABackupAreNotSweptByTheNewerCatalog() throws IOException {
    for (int node = 0; node < 9; node++) {
      Trees.copy(rig.path(node), directory.resolve("old" + node));
    }
    rig.remove(model.firstKey());
    for (int node = 0; node < 9; node++) {
      Trees.copy(directory.resolve("old" + node), rig.path(node));
    }
    assertThatThrownBy(rig::compact).hasMessageContaining("older than the catalog");
    rig.loseCatalogAndRecover(9);
    Invariants.assertHolds(rig, model);
  }

  @ParameterizedTest
  @ValueSource(ints = {4, 5, 6, 7, 8, 9, 10, 80})
  void aNodeThatMissedARestoreCannotOverruleTheOthers(int laterCommits) throws IOException {
    for (int node = 0; node < 8; node++) {
      Trees.copy(rig.path(node), directory.resolve("old" + node));
    }
    long restored = rig.query(snapshot -> snapshot.index().head().sequence());
    for (int i = 0; i < laterCommits; i++) {
      rig.put("abandoned" + i, new byte[6 * 4096]);
    }
    long abandoned = rig.query(snapshot -> snapshot.index().head().sequence());
    for (int node = 0; node < 8; node++) {
      Trees.copy(directory.resolve("old" + node), rig.path(node));
    }
    assertThatThrownBy(rig::compact).hasMessageContaining("restore from a backup");
    assertThatThrownBy(() -> rig.loseCatalogAndRecover(9))
        .hasMessageContaining("older than " + rig.path(8));
    Files.move(rig.path(8), directory.resolve("away"));
    rig.loseCatalogAndRecover(9);
    model.put("precious", Noise.bytes(1, 99));
    rig.put("precious", model.get("precious"));
    long sequence = rig.query(snapshot -> snapshot.index().head().sequence());
    assertThat(sequence - restored).as("commits since the restore").isBetween(5L, 8L);
    Files.move(directory.resolve("away"), rig.path(8));
    // A node that is no further on than a commit that was cut short is merely stale.
    if (abandoned > sequence + 1) {
      assertThatThrownBy(rig::contents).hasMessageContaining("older than " + rig.path(8));
      Trees.delete(rig.path(8));
    }
    Invariants.assertHolds(rig, model);
  }

  @Test
  void statusBringsAReturnedNodesJournalUpToDate() throws IOException {
    Files.move(rig.path(8), directory.resolve("away"));
    rig.put("late", new byte[0]);
    Files.move(directory.resolve("away"), rig.path(8));
    rig.status();
    for (int node = 0; node < 8; node++) {
      Trees.delete(rig.path(node));
    }
    rig.loseCatalogAndRecover(9);
    assertThat(rig.get("late")).isEmpty();
  }

  /** Each recovery begins a segment of the log, so one store would slow down with every round. */
  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10})
  @Tag("slow")
  void aDamagedCatalogGivesTheRightAnswerOrAnErrorAndRecovers(int seed) throws IOException {
    Random random = new Random(seed);
    int noticed = 0;
    for (int round = 0; round < 60; round++) {
      byte[] sound = Files.readAllBytes(catalog);
      byte[] bytes =
          round % 20 == 0 ? Arrays.copyOf(sound, random.nextInt(sound.length)) : sound.clone();
      int at =
          random
              .ints(0, sound.length)
              .filter(position -> sound[position] != 0)
              .findFirst()
              .orElseThrow();
      if (bytes.length == sound.length) {
        bytes[at] ^= (byte) (1 << random.nextInt(8));
      }
      Files.write(catalog, bytes);
      try {
        rig.status();
        Invariants.assertHolds(rig, model);
        Files.write(catalog, sound);
      } catch (StoreException e) {
        noticed++;
        assertThat(e).hasMessageContaining("coreraid recover");
        assertThat(Recover.run(rig.engine, List.of(), false).rebuilt()).isTrue();
        Invariants.assertHolds(rig, model);
      }
    }

    assertThat(noticed).isGreaterThan(10);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void rotInEveryCopyOfTheJournalIsSurvivedAndMended(boolean scrubbed) throws IOException {
    for (int i = 0; i < 9; i++) {
      model.put("late" + i, new byte[0]);
      rig.put("late" + i, new byte[0]);
    }
    for (int node = 0; node < 9; node++) {
      flipBitInCommit(node, node, 20);
    }
    if (scrubbed) {
      assertThat(rig.scrub().journalsRewritten()).hasSize(9);
    } else {
      rig.loseCatalogAndRecover(9);
    }
    Invariants.assertHolds(rig, model);
    assertThat(rig.scrub().journalsRewritten()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aCommitThatNoNodeCanShowStopsRecovery(boolean inTheTrailer) throws IOException {
    rig.put("last", new byte[0]);
    for (int node = 0; node < 9; node++) {
      flipBitInCommit(
          node, 0, inTheTrailer ? commits(node).get(0).batch().recordBytes() + 5 * node : 20);
    }
    assertThatThrownBy(() -> rig.loseCatalogAndRecover(9))
        .hasMessageContaining("damaged or missing on every node");
  }

  /** The commits in a node's log, newest first. */
  private List<Link> commits(int id) throws IOException {
    Node node = new DirectoryNode(rig.path(id));
    return new JournalCopy(node, Label.read(node).orElseThrow().store()).commitsAfter(0);
  }

  private void flipBitInCommit(int node, int age, int position) throws IOException {
    Link commit = commits(node).get(age);
    Trees.flipBit(rig.path(node).resolve(commit.name()), commit.batch().recordOffset() + position);
  }

  @Test
  void twoCatalogsOnTheSameNodesFollowEachOther() throws IOException {
    Rig first = rig;
    Rig second = new Rig(directory.resolve("second"), Rig.realWorld());
    second.loseCatalogAndRecover(9);
    for (int turn = 0; turn < 10; turn++) {
      rig = turn % 2 == 0 ? second : first;
      work(2);
    }
    Invariants.assertHolds(second, model);
    Invariants.assertSound(second);
  }

  @Test
  void aCatalogFromBeforeEveryDiskWasReplacedCatchesUp() throws IOException {
    byte[] old = Files.readAllBytes(catalog);
    for (int node = 0; node < 9; node++) {
      Trees.delete(rig.path(node));
      rig.replace(node);
      rig.repair();
    }
    Files.write(catalog, old);
    Invariants.assertHolds(rig, model);
  }

  @Test
  void staleJournalsOnMostNodesAreNoObstacleWhileEveryGroupIsWhole() throws IOException {
    for (int node = 0; node < 5; node++) {
      Trees.copy(rig.path(node), directory.resolve("old" + node));
    }
    model.put("late", new byte[0]);
    rig.put("late", new byte[0]);
    for (int node = 0; node < 5; node++) {
      Trees.copy(directory.resolve("old" + node), rig.path(node));
    }
    Invariants.assertHolds(rig, model);
    Invariants.assertSound(rig);
  }
}
