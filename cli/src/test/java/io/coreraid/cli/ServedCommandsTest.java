package io.coreraid.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.model.Cell;
import io.coreraid.service.internal.server.Service;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.StoreDirectory;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * The commands do and say the same on a store of their own, through its service, and by its URL.
 */
class ServedCommandsTest {
  private static final List<String> SCRIPT =
      List.of(
          "encode ~/tree ~/big --dry-run",
          "encode ~/tree ~/big",
          "encode ~/tree --as again --bucket other",
          "encode - --as piped",
          "encode ~/absent",
          "sync ~/tree --as synced --dry-run",
          "sync ~/tree --as synced --exclude deep/",
          "sync ~/tree --as synced --delete --checksum",
          "sync ~/big",
          "encode - --as folder/",
          "ls --json tree/ --limit 3",
          "ls --json tree/ --after tree/hollow/",
          "ls --bucket absent",
          "ls --bucket Bad",
          "ls tree/",
          "update big --offset 70000 --data ~/tree/a --dry-run",
          "update big --offset 70000 --data ~/tree/a --strategy reencode",
          "update big --offset 9g --data -",
          "update absent --from ~/big",
          "cat big --offset 69990 --length 100",
          "update big --from ~/big",
          "append piped -",
          "truncate piped --size 9",
          "cat piped",
          "cat tree",
          "cat piped --offset 10",
          "mv tree/deep tree/moved",
          "mv piped tree/",
          "mv absent x",
          "rm tree",
          "rm tree/piped",
          "rm -r again --bucket other --dry-run",
          "rm -r again --bucket other",
          "run count big a",
          "run count big f --hex",
          "run absent big",
          "stat absent",
          "block 99 0 0",
          "get big ~/out-big",
          "get -r tree ~/out",
          "get -r absent ~/none",
          "get big -",
          "attr set big n=3.5 s:text=007 é=1",
          "attr set big n=3.5 s:text=007",
          "attr set tree/a n=4 --dry-run",
          "collection add c big tree/a",
          "collection add d --where n>3",
          "collection set c k=v,w&=%",
          "collection unset absent k",
          "collection rm d --all",
          "collection ls",
          "attr rm big s",
          "find tree/ --where k='v,w&=%' --show k,n --json",
          "find --where n=",
          "find tree/ --limit 1",
          "get -r @view=random/tree ~/viewed",
          "ls @view=scan/tree/ --limit 2",
          "versioning on --keep 2 --max-age 30d --max-share 5%",
          "append big - --view log",
          "versioning",
          "cat big --version null --offset 1499990",
          "get big ~/old --version 1",
          "get -r tree ~/then --as-of 2001-01-01",
          "rm big --version null",
          "versions absent",
          "reserve read 1m --for 1h",
          "reserve capacity --read 2m --write 2m",
          "reserve write 1m --for 1h",
          "reserve release none",
          "node add ~/extra --dry-run",
          "node add ~/extra",
          "node replace 1",
          "node drain 77",
          "node drain ~/extra",
          "node drain 0",
          "node rebalance",
          "repair",
          "repair --dry-run",
          "key rm ABSENT");

  @TempDir Path directory;

  private Shell prepare(String name) throws IOException {
    Shell shell = new Shell(directory.resolve(name));
    shell.file("big", 1_500_000);
    for (String file : List.of("a", "deep/er/b", "näme+%&?", "empty")) {
      shell.file("tree/" + file, file.equals("empty") ? 0 : 5000);
    }
    Files.createDirectory(shell.directory().resolve("tree/hollow"));
    try (Stream<Path> paths = Files.walk(shell.directory())) {
      for (Path path : paths.toList()) {
        Files.setLastModifiedTime(path, FileTime.from(Instant.parse("2001-02-03T04:05:06.789Z")));
      }
    }
    Files.setPosixFilePermissions(
        shell.directory().resolve("tree/a"), PosixFilePermissions.fromString("rwxr-----"));
    shell.ok("init --code 5,3,2 --block-size 64k");
    return shell;
  }

  private static Shell byUrl(Shell local, Service service, String option) {
    JsonObject key = local.ok("key create --json" + option).json();
    return new Shell(
        local.directory(),
        Map.of(
            "CORERAID_STORE",
            service.url(),
            "AWS_ACCESS_KEY_ID",
            key.get("accessKey").getAsString(),
            "AWS_SECRET_ACCESS_KEY",
            key.get("secretKey").getAsString()));
  }

  /** Leaves out what depends on how the bytes were laid out. */
  private static List<String> transcript(Shell shell) throws IOException {
    List<String> said = new ArrayList<>();
    for (String line : SCRIPT) {
      Shell.Outcome outcome = shell.pipe("from stdin".getBytes(UTF_8), line.split(" "));
      String text =
          outcome
              .out()
              .replaceAll("(?m)^(read .* from the nodes|group \\d+: read|parity by).*\n", "");
      said.add(
          (line + " -> " + outcome.exitCode() + "\n" + text + outcome.err())
              .replace(shell.directory().toString(), "~"));
    }
    said.add(shell.describe("out", true) + " " + shell.describe("out-big", true));
    JsonObject status = shell.ok("status --json").json();
    said.add(status.keySet() + " " + status.get("objects") + " " + status.get("logicalBytes"));
    for (String line :
        List.of(
            "stat big",
            "node ls",
            "scrub --repair",
            "compact",
            "update big --offset 0 --data ~/big",
            "attr get big",
            "versions big",
            "restore big --as-of 2200-01-01",
            "reserve read 1m --for 1h",
            "reserve ls",
            "key ls")) {
      said.add(line + shell.ok(line + " --json").json().keySet());
    }
    return said;
  }

  @Test
  void everyCommandSaysTheSame() throws IOException {
    List<String> expected = transcript(prepare("local"));
    Shell held = prepare("held");
    try (Service service = held.serve()) {
      assertThat(transcript(held)).containsExactlyElementsOf(expected);
      assertThat(held.run("recover").exitCode()).as(service.url()).isEqualTo(ExitCodes.BUSY);
    }
    Shell remote = prepare("remote");
    try (Service service = remote.serve()) {
      assertThat(transcript(byUrl(remote, service, ""))).containsExactlyElementsOf(expected);
    }
  }

  @Test
  void damageIsReportedAsItIsLocally() throws IOException {
    Shell shell = prepare("s");
    shell.ok("encode ~/tree");
    shell.ok("encode ~/big --as tree/big");
    byte[] block = shell.ok("block 1 0 0").bytes();
    Shell.Outcome served;
    try (Service service = shell.serve()) {
      Shell remote = byUrl(shell, service, "");
      assertThat(remote.ok("block 1 0 0").bytes()).isNotEmpty().isEqualTo(block);
      List<GroupEntry> groups =
          new Engine(
                  new StoreDirectory(shell.directory().resolve("store")),
                  Environment.system(Kernels::portable, warning -> {}))
              .query(snapshot -> List.of(snapshot.catalog().group(1), snapshot.catalog().group(3)));
      for (GroupEntry entry : groups) {
        for (Map.Entry<Cell, Block> each : entry.group().blocks().entrySet()) {
          if (entry.id() == 3 || each.getKey().equals(new Cell(0, 0))) {
            Extent base = each.getValue().extents().get(0);
            try (FileChannel file =
                FileChannel.open(
                    shell
                        .directory()
                        .resolve("store/nodes/" + each.getValue().node() + "/" + base.path()),
                    StandardOpenOption.WRITE)) {
              file.write(ByteBuffer.allocate(base.location().bytes()), base.location().offset());
            }
          }
        }
      }
      assertThat(remote.ok("cat tree/big --length 9").err()).contains("decoded around");
      assertThat(remote.run("cat tree/big").exitCode()).isEqualTo(ExitCodes.DATA_LOST);
      served = remote.run("get -r tree ~/out --json");
      assertThat(remote.run("repair").exitCode()).isEqualTo(ExitCodes.DATA_LOST);
    }
    assertThat(served.exitCode()).isEqualTo(ExitCodes.DATA_LOST);
    assertThat(served.json().get("unrecoverable")).hasToString("[\"tree/big\"]");
    assertThat(shell.describe("out", false)).isEqualTo(shell.describe("tree", false));
  }

  @Test
  void aBadUrlOrKeyIsExplained() throws IOException {
    Shell shell = prepare("s");
    Shell reader;
    try (Service service = shell.serve()) {
      reader = byUrl(shell, service, " --read-only");
      reader.ok("ls");
      assertThat(List.of("encode ~/big", "rm x", "repair", "key create"))
          .allSatisfy(line -> assertThat(reader.run(line).err()).contains("read-only"));
      assertThat(shell.run("ls --store " + service.url()).err()).contains("CORERAID_KEY_FILE");
      assertThat(reader.run("ls --store http://key:secret@127.0.0.1").err())
          .contains("http://HOST:PORT")
          .doesNotContain("secret");
      assertThat(reader.run("init").exitCode()).isEqualTo(ExitCodes.USAGE);
      shell.ok("key rm " + reader.variables().get("AWS_ACCESS_KEY_ID"));
      assertThat(reader.run("ls").err()).contains("no such access key");
    }
    assertThat(reader.run("ls").exitCode()).isEqualTo(ExitCodes.NOT_FOUND);
  }
}
