package io.coreraid.store.internal.encryption;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.crypto.DataKey;
import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.ExtentCipher;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.Store;
import io.coreraid.store.internal.journal.JournalCopy;
import io.coreraid.store.internal.setup.Recover;
import io.coreraid.store.internal.setup.Rewrap;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class EncryptionTest {
  private static final String NAME = "payroll/salaries-2026.csv";
  private static final byte[] SECRET = "the secret is 42;".repeat(20_000).getBytes(UTF_8);

  /** CRC32C's polynomial. XORed into bytes anywhere, it leaves their checksum as it was. */
  private static final byte[] INVISIBLE = {(byte) 0xF1, 0x76, (byte) 0xEC, 0x05, 0x01};

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private Rig rig;

  @BeforeEach
  void store() throws IOException {
    rig =
        new Rig(directory.resolve("store"), Rig.realWorld())
            .init(new Shape(5, 3, 2), 64 << 10, 5, true);
    rig.put(NAME, SECRET);
  }

  private Rig opened(String store, String passphrase) {
    return new Rig(
        directory.resolve(store),
        Rig.realWorld().with(new Vault(() -> passphrase, new WrappedKey.Cost(8, 1, 1))));
  }

  private List<Path> nodes() {
    return IntStream.range(0, 5).mapToObj(rig::path).toList();
  }

  private Map<Path, String> onNodes() throws IOException {
    Map<Path, String> files = new TreeMap<>();
    for (Path node : nodes()) {
      for (Path file : Trees.files(node)) {
        files.put(file, Files.readString(file, ISO_8859_1));
      }
    }
    return files;
  }

  private static void alterInvisibly(Path file, long offset) throws IOException {
    byte[] bytes = Files.readAllBytes(file);
    int before = Checksums.of(bytes, (int) offset - 8, 32);
    IntStream.range(0, INVISIBLE.length).forEach(i -> bytes[(int) offset + i] ^= INVISIBLE[i]);
    assertThat(Checksums.of(bytes, (int) offset - 8, 32)).isEqualTo(before);
    Files.write(file, bytes);
  }

  @Test
  void noContentNameOrChecksumIsOnTheNodes() throws IOException {
    rig.put("payroll/small", Arrays.copyOf(SECRET, 100));
    rig.update(NAME, 5000, Arrays.copyOf(SECRET, 99), Strategy.LOG);
    String checksum =
        new String(new WireWriter().int32(Checksums.of(SECRET, 0, 4096)).toBytes(), ISO_8859_1);
    for (int round = 0; round < 2; round++) {
      onNodes()
          .forEach(
              (file, bytes) ->
                  assertThat(
                          Stream.of("secret is", "payroll", "default", checksum)
                              .filter(bytes::contains))
                      .as("%s", file)
                      .isEmpty());
      rig.compact();
    }
  }

  @Test
  void theSameChangeAfterARestoreFromBackupIsOtherCiphertext() throws IOException {
    DataKey key = DataKey.generate();
    ByteBuffer[] sealed = {ByteBuffer.allocate(8192), ByteBuffer.allocate(8192)};
    for (ByteBuffer into : sealed) {
      ExtentCipher.forWriting(new DataKey(key.bytes()), 8192)
          .encrypt(0, ByteBuffer.allocate(8192), into);
    }
    assertThat(
            Set.of(
                sealed[0].slice(0, 16),
                sealed[0].slice(4096, 16),
                sealed[1].slice(0, 16),
                sealed[1].slice(4096, 16)))
        .hasSize(4);
  }

  @Test
  void aChangedByteIsRepairedThoughItsChecksumMatches() throws IOException {
    Block block = rig.groups().get(0).group().block(new Cell(0, 0));
    Extent extent = block.extents().get(0);
    alterInvisibly(rig.path(block.node()).resolve(extent.path()), extent.location().offset() + 100);

    assertThat(rig.get(NAME)).isEqualTo(SECRET);
    assertThat(rig.lastIo.damaged()).containsExactly(extent.id());
    rig.repair();
    Invariants.assertSound(rig);
  }

  @Test
  void recoveryPassesOverAForgedJournal() throws IOException {
    for (Path node : nodes().subList(0, 4)) {
      Path checkpoint = Trees.files(node.resolve("checkpoints")).get(0);
      alterInvisibly(checkpoint, Files.size(checkpoint) - 80);
    }
    assertThat(wholeJournals(rig)).isOne();
    Rig fresh = opened("recovered", Rig.PASSPHRASE);

    Recover.run(fresh.engine, nodes(), false);

    assertThat(fresh.get(NAME)).isEqualTo(SECRET);
    fresh.scrub();
    assertThat(wholeJournals(fresh)).isEqualTo(5);
  }

  private static int wholeJournals(Rig store) throws IOException {
    return store.query(
        snapshot -> {
          int whole = 0;
          for (Node node : snapshot.nodes().online().values()) {
            whole +=
                new JournalCopy(node, snapshot.catalog().settings().store())
                        .isComplete(snapshot.index().head(), entry -> {})
                    ? 1
                    : 0;
          }
          return whole;
        });
  }

  @Test
  void aWrongPassphraseChangesNothing() throws IOException {
    Map<Path, String> before = onNodes();

    assertThatThrownBy(() -> opened("store", "wrong").put("x", SECRET))
        .hasMessage("the passphrase is wrong");
    assertThatThrownBy(() -> opened("store", "wrong").get(NAME))
        .hasMessage("the passphrase is wrong");
    assertThatThrownBy(() -> Recover.run(opened("other", "wrong").engine, nodes(), false))
        .hasMessage("the passphrase is wrong");
    assertThatThrownBy(() -> Store.open(directory.resolve("store")))
        .hasMessageContaining("encrypted");

    assertThat(onNodes()).isEqualTo(before);
    assertThat(directory.resolve("other")).doesNotExist();
    Store.open(directory.resolve("store"), Rig.PASSPHRASE.toCharArray()).close();
  }

  @Test
  void aNewPassphraseRewritesOnlyTheKeyAndReachesANodeThatWasAway() throws IOException {
    Files.move(rig.path(4), directory.resolve("away"));
    assertThat(Rewrap.run(rig.engine, () -> "caf\u00e9", false).offlineNodes()).containsExactly(4);
    Files.move(directory.resolve("away"), rig.path(4));

    assertThatThrownBy(() -> opened("store", Rig.PASSPHRASE).get(NAME))
        .hasMessage("the passphrase is wrong");
    opened("store", "cafe\u0301").put("later", new byte[1]);

    assertThatThrownBy(() -> Recover.run(opened("other", Rig.PASSPHRASE).engine, nodes(), false))
        .hasMessage("the passphrase is wrong");
    assertThat(opened("store", "caf\u00e9").get(NAME)).isEqualTo(SECRET);
  }

  @Test
  void recoverBringsBackALostKeyFile() throws IOException {
    Files.delete(directory.resolve("store/key"));
    assertThatThrownBy(() -> opened("store", Rig.PASSPHRASE).get(NAME))
        .hasMessageContaining("coreraid recover");

    Recover.run(opened("store", Rig.PASSPHRASE).engine, List.of(), false);

    assertThat(opened("store", Rig.PASSPHRASE).get(NAME)).isEqualTo(SECRET);
  }

  @Test
  void anUpdateCostsWhatItDoesInTheClear() throws IOException {
    Rig plain =
        new Rig(directory.resolve("p/store"), Rig.realWorld())
            .init(new Shape(5, 3, 2), 64 << 10, 5, false);
    plain.put(NAME, SECRET);
    for (Rig each : List.of(rig, plain)) {
      each.update(NAME, 8192, new byte[4096], Strategy.AUTO);
    }
    assertThat(List.of(rig.lastIo.bytesRead(), rig.lastIo.bytesWritten()))
        .containsExactly(plain.lastIo.bytesRead(), plain.lastIo.bytesWritten());
  }

  @Test
  void aStaleKeyFileDoesNotUndoANewPassphrase() throws IOException {
    byte[] stale = Files.readAllBytes(directory.resolve("store/key"));
    Rewrap.run(rig.engine, () -> "second", false);
    Files.write(directory.resolve("store/key"), stale);
    opened("store", Rig.PASSPHRASE).put("later", new byte[1]);
    assertThat(rig.path(0).resolve("key"))
        .content(ISO_8859_1)
        .isNotEqualTo(new String(stale, ISO_8859_1));

    Recover.run(opened("store", "second").engine, nodes(), false);
    Files.write(rig.path(4).resolve("key"), stale);
    Recover.run(opened("store", Rig.PASSPHRASE).engine, nodes(), false);
    assertThat(opened("store", "second").get(NAME)).isEqualTo(SECRET);
  }
}
