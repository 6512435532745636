package io.coreraid.hdfs;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.testing.Noise;
import io.coreraid.testing.Peers;
import io.coreraid.testing.Served;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.permission.FsPermission;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The real DistCp, in a process of its own with the shaded jar. */
@Tag("clusters")
class DistCpClusterTest extends OnProtectedFiles {
  private String distCp(String... arguments) throws Exception {
    ProcessBuilder program =
        Peers.java(
            directory, Peers.classPath("mapreduce", "hadoop-fs"), "org.apache.hadoop.tools.DistCp");
    program.command().addAll(List.of(arguments));
    return Peers.ok(program).err();
  }

  private List<String> describe(String root) throws IOException {
    List<String> lines = new ArrayList<>();
    for (String name : List.of("/a", "/d", "/d/b", "/d/empty")) {
      FileStatus status = fs.getFileStatus(at(root + name));
      lines.add(
          List.of(
                  status.getPermission(),
                  status.getOwner(),
                  status.getGroup(),
                  status.getModificationTime(),
                  status.getLen(),
                  status.getReplication())
              .toString());
    }
    return lines;
  }

  @Test
  void thereAndBackKeepsBytesModesAndTimesAndASecondRunCopiesNothing() throws Exception {
    start(false);
    write("/data/from/a", GROUP + 12_345);
    write("/data/from/d/b", 5000);
    write("/data/from/d/empty", 0);
    fs.setPermission(at("/data/from/a"), new FsPermission("640"));
    fs.setPermission(at("/data/from/d"), new FsPermission("1750"));
    fs.setOwner(at("/data/from/d/b"), "alice", "staff");
    fs.setTimes(at("/data/from/a"), 1_000_000, 2_000_000);
    try (Served served = new Served(rig)) {
      Peers.configure(
          directory,
          Map.of(
              "fs.defaultFS", fs.getUri().toString(),
              "hadoop.tmp.dir", directory.resolve("tmp").toString(),
              "mapreduce.jobtracker.staging.root.dir", directory.resolve("staging").toString(),
              "fs.coreraid.endpoint", served.caller.url(),
              "fs.coreraid.key.file",
                  served.keys.file(served.caller.key().accessKey()).toString()));
      String composite = "-Ddfs.checksum.combine.mode=COMPOSITE_CRC";
      for (List<String> way :
          List.of(
              List.of("/data/from", "coreraid://default/copy"),
              List.of("coreraid://default/copy", "/data/back"))) {
        assertThat(distCp(composite, "-p", "-update", way.get(0), way.get(1)))
            .contains("Files Copied=3");
        assertThat(distCp(composite, "-p", "-update", way.get(0), way.get(1)))
            .contains("Files Skipped=3")
            .doesNotContain("Files Copied");
      }
      assertThat(describe("/data/back")).isEqualTo(describe("/data/from"));
      List.copyOf(model.keySet())
          .forEach(path -> model.put(path.replace("from", "back"), model.get(path)));
      assertReads(client());

      // Only the checksum shows this change.
      write("/data/from/d/b", Noise.bytes(7, 5000), 3);
      assertThat(distCp(composite, "-update", "/data/from", "coreraid://default/copy"))
          .contains("Files Copied=1");
      assertThat(distCp("/data/from", "coreraid://default/plain"))
          .contains("compares no checksums");
    }
  }
}
