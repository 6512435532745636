package io.coreraid.hdfs;

import static io.coreraid.hdfs.FileSystemTest.open;
import static io.coreraid.hdfs.FileSystemTest.path;
import static io.coreraid.hdfs.FileSystemTest.read;
import static io.coreraid.hdfs.FileSystemTest.shell;
import static io.coreraid.hdfs.FileSystemTest.write;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.hadoop.CoreRaidFileSystem;
import io.coreraid.hadoop.CoreRaidFs;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Served;
import java.io.FileNotFoundException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.security.PrivilegedExceptionAction;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.CompositeCrcFileChecksum;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.fs.FileAlreadyExistsException;
import org.apache.hadoop.fs.FileContext;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.security.UserGroupInformation;
import org.apache.hadoop.util.DataChecksum;
import org.junit.jupiter.api.Test;

/** What {@code coreraid://} keeps and tells beside a file's bytes. */
class FileAttributesTest extends OnCluster {
  private static String describe(FileStatus status) {
    return status.getPermission() + " " + status.getOwner() + ":" + status.getGroup();
  }

  @Test
  void ownersModesAndTimesAreKeptAndTheSpaceIsReal() throws Exception {
    try (Served served = Served.in(directory);
        CoreRaidFileSystem fs = open(served)) {
      Configuration conf = fs.getConf();
      String me = UserGroupInformation.getCurrentUser().getShortUserName();
      fs.mkdirs(path("d"), new FsPermission("750"));
      shell(conf, "-chown", "alice:staff", path("d").toString());
      write(fs, "d/e/a", new byte[5]);
      assertThat(describe(fs.getFileStatus(path("d/e")))).isEqualTo("rwxr-x--- " + me + ":staff");
      assertThat(describe(fs.getFileStatus(path("d/e/a")))).isEqualTo("rw-r--r-- " + me + ":staff");

      shell(conf, "-chmod", "600", path("d/e/a").toString());
      shell(conf, "-chmod", "1777", path("d/e").toString());
      fs.setTimes(path("d/e/a"), 1234, 5678);
      shell(conf, "-cp", "-p", path("d/e/a").toString(), path("b").toString());
      fs.rename(path("d"), path("moved"));
      assertThat(fs.listStatus(path("")))
          .extracting(FileAttributesTest::describe)
          .containsExactly("rw------- " + me + ":staff", "rwxr-x--- alice:staff");
      assertThat(fs.getFileStatus(path("moved/e")).getPermission().getStickyBit()).isTrue();
      assertThat(fs.getFileStatus(path("b")))
          .extracting(FileStatus::getModificationTime, FileStatus::getAccessTime)
          .containsExactly(1234L, 5678L);

      assertThat(fs.setReplication(path("b"), (short) 5)).isFalse();
      assertThatThrownBy(() -> fs.setOwner(path("none"), "x", null))
          .isInstanceOf(FileNotFoundException.class);
      assertThatThrownBy(() -> fs.setOwner(path(""), "x", null))
          .hasMessageContaining("a bucket itself");
      assertThatThrownBy(() -> fs.setOwner(path("b"), "x".repeat(256), null))
          .hasMessageContaining("255");
      assertThat(fs.getStatus().getUsed()).isEqualTo(10);
      assertThat(fs.getStatus().getRemaining())
          .isBetween(1L, Files.getFileStore(directory).getTotalSpace() / 2);
    }
  }

  @Test
  void aSmallFileIsOneCommitAndItsWriterSeesItAtOnce() throws Exception {
    try (Served served = Served.in(directory, Served.NO_UPKEEP);
        CoreRaidFileSystem fs = open(served);
        CoreRaidFileSystem other = open(served)) {
      long before = served.rig.query(snapshot -> snapshot.index().head().sequence());
      write(fs, "new/directory/a", new byte[5000]);
      assertThat(served.rig.<Long>query(snapshot -> snapshot.index().head().sequence()))
          .isEqualTo(before + 1);
      assertThatThrownBy(() -> fs.create(path("new/directory/a"), false))
          .isInstanceOf(FileAlreadyExistsException.class);

      try (OutputStream out = fs.create(path("open/b"))) {
        out.write(1);
        assertThat(other.exists(path("open"))).isFalse();
        assertThat(fs.exists(path("open"))).isTrue();
        out.write(2);
      }
      assertThat(read(other, "open/b")).containsExactly(1, 2);

      OutputStream loser = fs.create(path("lock"), false);
      write(other, "lock", new byte[] {7});
      assertThatThrownBy(loser::close).isInstanceOf(FileAlreadyExistsException.class);
      assertThat(read(fs, "lock")).containsExactly(7);

      for (String name : List.of("lock", "open/deeper/c")) {
        OutputStream overtaken = fs.create(path(name));
        write(other, "lock", new byte[] {8});
        other.delete(path("open"), true);
        assertThatThrownBy(overtaken::close).hasMessageContaining("changed or replaced");
        other.mkdirs(path("open"));
      }
      assertThat(read(fs, "lock")).containsExactly(8);
      assertThat(fs.exists(path("open/deeper"))).isFalse();

      fs.getConf().setBoolean("fs.coreraid.create.at.once", true);
      try (OutputStream held = fs.create(path("held"), false)) {
        assertThatThrownBy(() -> other.create(path("held"), false))
            .isInstanceOf(FileAlreadyExistsException.class);
        held.write(1);
      }
    }
  }

  @Test
  void aChecksumIsTheCrcOfTheBytesHoweverTheyAreStored() throws Exception {
    try (Served served = Served.in(directory);
        CoreRaidFileSystem fs = open(served)) {
      Random random = new Random(1);
      byte[] bytes = Noise.bytes(1, GROUP + 70_001);
      write(fs, "a", bytes);
      fs.update(path("a"), 5000, new byte[9000], 0, 9000);
      Arrays.fill(bytes, 5000, 14_000, (byte) 0);
      served
          .caller
          .send(
              "POST /_coreraid/v1/objects/edit?name=a&kind=truncate&offset=" + (bytes.length + 777),
              new byte[0])
          .ok();
      byte[] all = Arrays.copyOf(bytes, bytes.length + 777);

      for (int length :
          IntStream.concat(
                  IntStream.of(0, 1, 4096, BLOCK, all.length), random.ints(20, 0, all.length))
              .toArray()) {
        assertThat(fs.getFileChecksum(path("a"), length))
            .as("of %d bytes", length)
            .isEqualTo(
                new CompositeCrcFileChecksum(
                    Checksums.of(all, 0, length), DataChecksum.Type.CRC32C, 512));
      }
      assertThat(shell(fs.getConf(), "-checksum", path("a").toString()))
          .contains("COMPOSITE-CRC32C");
    }
  }

  @Test
  void aFileContextWorksAndReplacesAFileInOneCommit() throws Exception {
    try (Served served = Served.in(directory, Served.NO_UPKEEP)) {
      Configuration conf = FileSystemTest.configure(new Configuration(), served);
      conf.set("fs.AbstractFileSystem.coreraid.impl", CoreRaidFs.class.getName());
      FileContext files = FileContext.getFileContext(path("").toUri(), conf);
      files.mkdir(path("d"), FsPermission.getDirDefault(), false);
      for (String name : List.of("a", "b")) {
        try (OutputStream out = files.create(path("d/" + name), EnumSet.of(CreateFlag.CREATE))) {
          out.write(name.getBytes(UTF_8));
        }
      }
      assertThatThrownBy(() -> files.rename(path("d/a"), path("d/b")))
          .isInstanceOf(FileAlreadyExistsException.class);
      long before = served.rig.query(snapshot -> snapshot.index().head().sequence());
      files.rename(path("d/a"), path("d/b"), Options.Rename.OVERWRITE);

      assertThat(served.rig.<Long>query(snapshot -> snapshot.index().head().sequence()))
          .isEqualTo(before + 1);
      assertThat(files.util().listStatus(path("d")))
          .extracting(FileStatus::getPath)
          .containsExactly(path("d/b"));
      assertThat(served.get("d/b")).asString(UTF_8).isEqualTo("a");
    }
  }

  @Test
  void aUserWhoMayNotReadTheStoresDirectoryReadsThroughTheService() throws Exception {
    newStore(BLOCK, false);
    put("a", GROUP);
    Path root = new Path(cluster.uri + "/epoch-" + cluster.hdfs().epoch());
    cluster.dfs.getFileSystem().setPermission(root, new FsPermission("700"));
    try (Served served = new Served(rig, Served.NO_UPKEEP);
        CoreRaidFileSystem fs =
            UserGroupInformation.createRemoteUser("guest")
                .doAs((PrivilegedExceptionAction<CoreRaidFileSystem>) () -> open(served))) {
      assertThat(read(fs, "a")).isEqualTo(model.get("a"));
      assertThat(served.caller.metric("node_read_bytes_total{by=\"clients\"}")).isPositive();
    }
  }
}
