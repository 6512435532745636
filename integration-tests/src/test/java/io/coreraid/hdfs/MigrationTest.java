package io.coreraid.hdfs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.hadoop.RaidFileSystem;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.Noise;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.hadoop.fs.ChecksumException;
import org.apache.hadoop.hdfs.BlockMissingException;
import org.junit.jupiter.api.Test;

/** What HDFS-RAID left behind: its parity files, and the scripts that call RaidShell. */
class MigrationTest extends OnProtectedFiles {
  /** In HDFS-RAID's layout, by Hadoop's own encoder. */
  private void writeWithParity(String path, int size, String root, int m) throws IOException {
    byte[] bytes = Noise.bytes(size, size);
    WireWriter file = new WireWriter();
    for (int start = 0; start < size; start += 10 * PIECE) {
      byte[][] data = new byte[10][];
      byte[] stripe = Arrays.copyOfRange(bytes, start, start + 10 * PIECE);
      Arrays.setAll(data, i -> Arrays.copyOfRange(stripe, i * PIECE, (i + 1) * PIECE));
      byte[][] parity = new byte[m][PIECE];
      if (m == 1) {
        IntStream.range(0, 10 * PIECE).forEach(i -> parity[0][i % PIECE] ^= stripe[i]);
      } else {
        encodeAsHadoop(data, parity);
      }
      Stream.of(parity).forEach(file::raw);
    }
    write(path, bytes, 1);
    write(root + path, file.toBytes(), 1);
    model.remove(root + path);
    fs.setTimes(at(root + path), fs.getFileStatus(at(path)).getModificationTime(), -1);
  }

  private String shell(String line) {
    return cli.ok(("raidshell " + line).split(" ")).out();
  }

  @Test
  void oldParityRepairsItsSourceAndIsDeletedOnlyWhenAsked() throws Exception {
    start(false);
    String root = cluster.uri.replace("/coreraid", "");
    writeWithParity("/data/rs", 12 * PIECE + 333, "/raidrs", 4);
    writeWithParity("/data/xor", 5 * PIECE, "/raid", 1);
    for (int index : new int[] {0, 3, 9, 12}) {
      lose("/data/rs", index);
    }
    lose("/raidrs/data/rs", 1);
    lose("/data/xor", 2);
    assertReads(wrapper());
    assertThat(shell("-fsck / -count")).isEqualTo("0\n2\n");
    assertThat(shell("-fsck /data -listrecoverablefiles")).isEqualTo("/data/rs\n/data/xor\n");
    assertThat(shell("-checkFile /data/rs"))
        .matches(
            "Result of checking /data/rs : Has missing blocks but can be read using parity file"
                + " hdfs://[^/]+/raidrs/data/rs\n"
                + "Found 1 files with missing blocks\n");
    assertThat(shell("-recoverBlocks /data/xor")).isEmpty();
    assertThat(cli.ok("repair", "--json").json().get("byReedSolomon").getAsInt()).isEqualTo(4);
    assertReads(client());

    shell("-purgeParity /raidrs rs");
    cli.ok("raid", "/data/rs");
    assertThat(shell("-checkParity /data/rs"))
        .isEqualTo(
            "core parity: "
                + root
                + "/coreraid\nrs parity: "
                + root
                + "/raidrs/data/rs\nWarning: multiple parity files found\n");
    cli.exits(255, "raidshell", "-purgeParity", "/data", "rs");
    shell("-purgeParity /raidrs RS");
    shell("-purgeParity /raid xor");
    assertThat(List.of(fs.exists(at("/raidrs/data/rs")), fs.exists(at("/raid/data/xor"))))
        .containsExactly(false, true);
    cli.ok("unraid", "/data/rs");
    assertThat(replication("/data/rs")).isEqualTo(3);
  }

  @Test
  void parityOfOtherBytesOrAnotherTimeIsNeverUsed() throws Exception {
    start(false);
    writeWithParity("/data/forged", 4 * PIECE, "/raidrs", 4);
    writeWithParity("/data/late", 4 * PIECE, "/raidrs", 4);
    for (String path : List.of("/data/forged", "/data/late")) {
      write(path, Noise.bytes(1, 4 * PIECE), 1);
      lose(path, 1);
    }
    fs.setTimes(
        at("/data/forged"), fs.getFileStatus(at("/raidrs/data/forged")).getModificationTime(), -1);
    assertThat(cli.exits(255, "raidshell", "-recoverBlocks", "/data").err())
        .contains("/data/forged: the parity does not agree", "/data/late: it still lacks a block");
    assertThat(blocks("/data/forged").get(1).isCorrupt()).isTrue();
    assertThatThrownBy(() -> assertReads(wrapper()))
        .isInstanceOfAny(ChecksumException.class, BlockMissingException.class);
    assertThat(shell("-checkFile /data/late"))
        .contains("Below default replication but no parity file found");
    assertThat(shell("-findMissingParityFiles -r /data")).isEqualTo("/data/late\n");
    assertThat(replication("/data/late")).isEqualTo(3);
  }

  @Test
  void parityOfAnotherStripeLengthIsNeverUsed() throws Exception {
    start(false);
    writeWithParity("/data/xor", 12 * PIECE, "/raid", 1);
    lose("/data/xor", 3);
    String codecs =
        "[{'id':'xor','parity_dir':'/raid','stripe_length':8,'parity_length':1,'priority':1,'erasure_code':'XORCode'}]";
    Path file = Files.writeString(directory.resolve("store/raid.codecs.json"), codecs);
    assertThat(cli.exits(255, "raidshell", "-recoverBlocks", "/data").err())
        .contains("the parity does not agree");
    assertThatThrownBy(
            () ->
                assertReads(
                    client(
                        "fs.hdfs.impl",
                        RaidFileSystem.class.getName(),
                        "raid.codecs.json",
                        codecs)))
        .isInstanceOfAny(ChecksumException.class, BlockMissingException.class);
    Files.delete(file);
    shell("-recoverBlocks /data");
    assertReads(client());
  }

  @Test
  void oldScriptsFindTheirSettingsOutputAndExitCodes() throws Exception {
    start(false);
    Files.writeString(
        directory.resolve("old.xml"),
        "<configuration><policy name='weekly'><srcPath"
            + " prefix='/data/*'/><codecId>narrow</codecId><description>Old\n"
            + " data</description>"
            + property("metaReplication", 2)
            + "</policy></configuration>");
    Files.writeString(
        directory.resolve("raid-site.xml"),
        "<configuration>"
            + property("raid.config.file", "old.xml")
            + property(
                "raid.codecs.json",
                "[{'id':'narrow','parity_dir':'/raid','stripe_length':4,'parity_length':1,'priority':1,'erasure_code':'XORCode',},]")
            + "</configuration>");
    Launcher.Outcome shown =
        new Launcher(directory, Map.of("HADOOP_CONF_DIR", directory.toString()))
            .ok("raidshell", "-showConfig");
    assertThat(shown.out())
        .isEqualTo(
            "Policy Name:\tweekly --------------------\n"
                + "Source Path:\t/data/*\n"
                + "Codec:\tnarrow\n"
                + "metaReplication:\t2\n"
                + "Description:\tOld data...\n\n");
    assertThat(shown.err()).contains("metaReplication has no effect");

    write("/data/file", 10 * PIECE);
    assertThat(shell("-raidFile /data/file /raid XOR")).isEmpty();
    assertThat(replication("/data/file")).isEqualTo(3);
    assertThat(shell("-checkParity /data/file")).startsWith("xor parity: ");
    shell("-D raidshell.raidfile.targetrepl=1 -raidFile /data/file /raid xor");
    assertProtected();
    assertThat(shell("-fsck /")).isEmpty();
    for (String bad :
        List.of(
            "",
            " -frobnicate",
            " -fsck",
            " -fsck / -retNumStrpsMissingBlksRS",
            " -checkFile /absent",
            " -raidFile /data/file /raid none")) {
      assertThat(cli.exits(255, ("raidshell" + bad).split(" ")).out()).isEmpty();
    }
  }
}
