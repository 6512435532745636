package io.coreraid.store;

import static io.coreraid.testing.Fixtures.pattern;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Extents;
import io.coreraid.blocks.internal.group.ForeignBlocks;
import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.attributes.AttributeQueries;
import io.coreraid.store.internal.bookings.Bookings;
import io.coreraid.store.internal.bookings.Capacity;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.journal.JournalCopy;
import io.coreraid.store.internal.setup.Recover;
import io.coreraid.store.internal.versions.BucketVersions;
import io.coreraid.store.internal.versions.VersionRule;
import io.coreraid.testing.Fixtures;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import io.coreraid.update.internal.Strategy;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What each release has stored must open in this one, and what is damaged must not be believed. */
class FormatTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private Rig rig;

  /** The fixture is frozen: never make it again. docs/format.md says what it holds. */
  private static Map<String, byte[]> fixtureContents() {
    byte[] patched = Fixtures.patched();
    byte[] sparse = Arrays.copyOf(pattern(7, 5000), 30_000);
    return Map.of(
        "patched",
        patched,
        "sparse",
        sparse,
        "tree/",
        new byte[0],
        "tree/empty",
        new byte[0],
        "tree/hollow/",
        new byte[0],
        "tree/naïve 名前",
        pattern(11, 700),
        "tree/small",
        pattern(13, 9000),
        "while-offline",
        pattern(17, 24_576));
  }

  @BeforeEach
  void unpackFormat1() throws IOException {
    unpack("/format-1.zip");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void format1OpensDegradesAndRepairs(boolean fromTheJournal) throws IOException {
    if (fromTheJournal) {
      Files.delete(rig.engine.directory().catalog());
      Recover.run(rig.engine, List.of(), false);
    }
    Invariants.assertHolds(rig, fixtureContents());
    ObjectEntry small = rig.query(snapshot -> snapshot.catalog().object(Rig.BUCKET, "tree/small"));
    assertThat(small.modified()).isEqualTo("2001-02-03T04:05:06.789Z");
    assertThat(small.mode()).isEqualTo(0640);
    assertThat(
            rig.<byte[]>query(
                snapshot -> Rig.read(snapshot, snapshot.catalog().object("second", "note"))))
        .isEqualTo(pattern(19, 10));
    assertThat(rig.repair().byXor()).isEqualTo(2);
    Trees.delete(directory.resolve("store/nodes/0"));
    Trees.delete(directory.resolve("store/nodes/3"));
    Invariants.assertHolds(rig, fixtureContents());
    rig.replace(0);
    rig.replace(3);
    assertThat(rig.repair().health()).isEqualTo(Health.HEALTHY);
    Invariants.assertHolds(rig, fixtureContents());
    Invariants.assertSound(rig);
  }

  /**
   * The update of "a" had reached the journal on nodes 1 and 4 alone when its process was killed.
   */
  @ParameterizedTest
  @CsvSource({"true, false", "true, true", "false, false", "false, true"})
  void aCommitThatWasCutShortIsWhollyKeptOrWhollyDropped(
      boolean itsNodesAreThere, boolean fromTheJournal) throws IOException {
    unpack("/format-1-mid-commit.zip");
    List<String> away = itsNodesAreThere ? List.of() : List.of("1", "4");
    for (String node : away) {
      Files.move(directory.resolve("store/nodes/" + node), directory.resolve(node));
    }
    if (fromTheJournal) {
      Files.delete(rig.engine.directory().catalog());
      Recover.run(rig.engine, List.of(), false);
    }
    Map<String, byte[]> expected = Fixtures.midCommit(itsNodesAreThere);
    Invariants.assertHolds(rig, expected);

    for (String node : away) {
      Files.move(directory.resolve(node), directory.resolve("store/nodes/" + node));
    }
    Invariants.assertHolds(rig, expected);
    Invariants.assertSound(rig);
  }

  @Test
  void readingLeavesFormat1AsItIsAndTheFirstChangeUpgradesItWithoutCopying() throws IOException {
    unpack("/format-1-versions.zip");
    Map<Path, String> before = nodeFiles();
    Map<String, byte[]> contents = new TreeMap<>(rig.contents());
    rig.status();
    rig.scrub();
    assertThat(nodeFiles()).isEqualTo(before);

    rig.put("new", new byte[0]);
    contents.put("new", new byte[0]);
    assertThat(rig.lastIo.bytesWritten()).isZero();
    before.keySet().removeIf(file -> file.endsWith("label") || file.endsWith("mounts"));
    assertThat(nodeFiles()).containsAllEntriesOf(before);
    assertThat(Files.readAllBytes(directory.resolve("store/mounts"))[0]).isEqualTo((byte) 2);
    for (int node = 0; node < 5; node++) {
      assertThat(rig.path(node).resolve("label")).content().contains("format 2");
      assertThat(rig.path(node).resolve("containers")).doesNotExist();
    }
    Invariants.assertHolds(rig, contents);
  }

  private Map<Path, String> nodeFiles() throws IOException {
    Map<Path, String> files = new TreeMap<>();
    for (Path file : Trees.files(directory)) {
      if (file.startsWith(directory.resolve("store/nodes")) || file.endsWith("mounts")) {
        files.put(file, Metadata.hashed(Files.readAllBytes(file)).etag());
      }
    }
    files.keySet().removeIf(file -> file.endsWith("lock"));
    return files;
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void format2OpensDegradesAndRepairs(boolean fromTheJournal) throws IOException {
    unpack("/format-2.zip");
    if (fromTheJournal) {
      Files.delete(rig.engine.directory().catalog());
      Recover.run(rig.engine, List.of(), false);
    }
    Invariants.assertHolds(rig, Fixtures.format2());
    Invariants.assertSound(rig);
    for (int node : new int[] {0, 3}) {
      Trees.delete(rig.path(node));
    }
    Invariants.assertHolds(rig, Fixtures.format2());
    assertThat(rig.repair().lostBlocks()).isZero();
    Invariants.assertHolds(rig, Fixtures.format2());
  }

  @Test
  void anEntryWithNoTagGetsOneThatLastsUntilItsContentChanges() throws IOException {
    Rig.Query<String> tag =
        snapshot -> snapshot.catalog().object(Rig.BUCKET, "tree/small").metadata().etag();
    ObjectEntry before = rig.query(snapshot -> snapshot.catalog().object(Rig.BUCKET, "tree/small"));
    rig.repair();
    rig.compact();
    assertThat(
            rig.<List<Span>>query(
                snapshot -> snapshot.catalog().object(Rig.BUCKET, "tree/small").spans()))
        .isNotEqualTo(before.spans());
    assertThat(rig.query(tag)).isEqualTo(before.metadata().etag()).matches("[0-9a-f]{32}-1");
    rig.update("tree/small", 0, new byte[1], Strategy.AUTO);
    assertThat(rig.query(tag)).isNotEqualTo(before.metadata().etag());
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void versionsAttributesBookingsAndXorPatchesOpen(boolean fromTheJournal) throws IOException {
    unpack("/format-1-versions.zip");
    if (fromTheJournal) {
      Files.delete(rig.engine.directory().catalog());
      Recover.run(rig.engine, List.of(), false);
    }
    byte[] patched = fixtureContents().get("patched");
    Invariants.assertHolds(rig, Map.of("b", patched, "a@1", patched, "a@2", pattern(3, 60_000)));
    Invariants.assertSound(rig);
    assertThat(rig.scrub().health()).isEqualTo(Health.HEALTHY);
    assertThat(
            rig.query(
                    snapshot ->
                        new AttributeQueries(snapshot.catalog(), Rig.BUCKET)
                            .find(
                                "n = -5 and d = 1.1 and s = '0042' and t = 2026-03-01 and x ="
                                    + " x'00ff'",
                                "c",
                                null,
                                null,
                                null,
                                null))
                .objects())
        .hasSize(1);
    assertThat(
            rig.<BucketVersions.Setting>query(
                snapshot -> new BucketVersions(Rig.BUCKET).rule(snapshot.catalog())))
        .isEqualTo(new BucketVersions.Setting(VersionRule.State.ON, 9, 0, 0, 300));
    Bookings.Summary book = rig.query(snapshot -> new Bookings(snapshot).summary());
    assertThat(book.capacity()).isEqualTo(new Capacity(9 << 20, 6 << 20));
    assertThat(book.bookings())
        .extracting(booking -> booking.kind() + " " + booking.amount() + " " + booking.bucket())
        .containsExactly("read 1048576 null", "space 1048576 default");
  }

  @Test
  void anIndexWithNoTermsGetsThemFromItsFirstReader() throws IOException {
    assertThat(
            rig.query(
                    snapshot ->
                        new AttributeQueries(snapshot.catalog(), Rig.BUCKET)
                            .find(
                                "size = 9000 and created < 2002-01-01",
                                null,
                                null,
                                null,
                                null,
                                null))
                .objects())
        .extracting(AttributeQueries.Described::name)
        .containsExactly("tree/small");
  }

  @Test
  void aNewerFormatIsRefusedByName() throws IOException {
    byte[] mounts = Files.readAllBytes(directory.resolve("store/mounts"));
    mounts[0] = 3;
    ByteBuffer.wrap(mounts).putInt(mounts.length - 4, Checksums.of(mounts, 0, mounts.length - 4));
    Files.write(directory.resolve("store/mounts"), mounts);
    assertThatThrownBy(rig::status)
        .isInstanceOf(StoreException.Refused.class)
        .hasMessageContainingAll("format 3", "reads formats up to 2");

    Path label = directory.resolve("store/nodes/0/label");
    byte[] text = "coreraid node\nformat 3\nanything\n".getBytes(UTF_8);
    Files.writeString(
        label,
        new String(text, UTF_8)
            + "crc32c "
            + HexFormat.of().toHexDigits(Checksums.of(text, 0, text.length))
            + "\n");
    Rig elsewhere = new Rig(directory.resolve("elsewhere"), Rig.realWorld());
    assertThatThrownBy(() -> Recover.run(elsewhere.engine, List.of(label.getParent()), false))
        .hasMessageContaining("format 3");
  }

  @Test
  void everyDamagedFileIsRejectedByItsParser() throws IOException {
    Node node = new DirectoryNode(directory.resolve("store/nodes/2"));
    long store = Label.read(node).orElseThrow().store();
    Map<String, Pipeline.Task<?>> parsers = new TreeMap<>();
    parsers.put("label", () -> Label.read(node));
    parsers.put("../../mounts", () -> rig.engine.directory().mounts());
    new JournalCopy(node, store)
        .files()
        .forEach(link -> parsers.put(link.name(), () -> link.read(entry -> {})));
    rig.groups().stream()
        .flatMap(entry -> entry.group().blocks().values().stream())
        .filter(block -> block.node() == 2)
        .flatMap(block -> block.extents().stream())
        .forEach(extent -> parsers.put(extent.id().path(), () -> readExtent(node, store, extent)));
    assertThat(parsers).hasSizeGreaterThan(15);
    Random random = new Random(1);
    for (Map.Entry<String, Pipeline.Task<?>> parser : parsers.entrySet()) {
      Path file = Path.of(node.location()).resolve(parser.getKey());
      byte[] sound = Files.readAllBytes(file);
      parser.getValue().run();
      for (int round = 0; round < 300; round++) {
        Files.write(file, damage(sound, random));
        assertThatThrownBy(parser.getValue()::run, "%s, round %d", parser.getKey(), round)
            .isInstanceOfAny(StoreException.Corrupt.class, EOFException.class);
      }
      Files.write(file, sound);
    }
  }

  /**
   * Cuts the file, flips a bit, or fills a run with ones; most often near an end, where the lengths
   * are.
   */
  private static byte[] damage(byte[] sound, Random random) {
    int near = random.nextInt(Math.min(sound.length, 64));
    int at =
        new int[] {near, sound.length - 1 - near, random.nextInt(sound.length)}[random.nextInt(3)];
    byte[] bytes = sound.clone();
    int kind = random.nextInt(3);
    if (kind == 0) {
      return Arrays.copyOf(sound, at);
    }
    if (kind == 1) {
      Arrays.fill(bytes, at, Math.min(bytes.length, at + 8), (byte) 0x7F);
    }
    bytes[at] = (byte) (sound[at] ^ (1 << random.nextInt(8)));
    return bytes;
  }

  private static boolean readExtent(Node node, long store, Extent extent) throws IOException {
    BlockIo io =
        new BlockIo(
            store, Map.of(0, node), ForeignBlocks.NONE, Kernels::portable, Set.of(), Meter.NONE);
    if (!Extents.isWhole(io, 0, extent)) {
      throw new StoreException.Corrupt("rejected");
    }
    return true;
  }

  private void unpack(String fixture) throws IOException {
    rig = Rig.unpack(fixture, directory);
  }

  @Test
  void aRecodeThatWasBegunIsReadAndResumed() throws IOException {
    unpack("/format-2-recode.zip");
    Map<String, byte[]> expected = Map.of("old", pattern(3, 40_000), "new", pattern(5, 30_000));
    Invariants.assertHolds(rig, expected);
    assertThat(rig.status().groupsToRecode()).isEqualTo(3);
    Files.delete(rig.engine.directory().catalog());
    Recover.run(rig.engine, List.of(), false);
    assertThat(rig.recode(new Shape(5, 3, 2)).groupsRecoded()).isEqualTo(3);
    Invariants.assertHolds(rig, expected);
    Invariants.assertSound(rig);
  }
}
