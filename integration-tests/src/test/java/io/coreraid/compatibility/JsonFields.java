package io.coreraid.compatibility;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import com.google.gson.JsonPrimitive;
import io.coreraid.cli.InProcess;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Noise;
import io.coreraid.testing.ServiceProcess;
import io.coreraid.testing.Trees;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Set;
import java.util.TreeSet;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;

/**
 * The fields that the commands print with {@code --json}, one on a line with its type. They are
 * taken from real runs, which are chosen to bring out the optional fields too.
 */
final class JsonFields {
  private static final Set<String> GROUPS = Set.of("attr", "collection", "reserve", "node", "key");

  private final Set<String> facts = new TreeSet<>();
  private final Path directory;
  private InProcess cli;

  private JsonFields(Path directory) {
    this.directory = directory;
    cli = new InProcess(directory.resolve("store"));
  }

  static Set<String> ofEveryCommand(Path directory) throws Exception {
    JsonFields fields = new JsonFields(directory);
    Files.write(
        Files.createDirectory(directory.resolve("tree")).resolve("a"), Noise.bytes(1, 18 << 16));
    Files.write(directory.resolve("small"), Noise.bytes(2, 100));
    fields.objects();
    fields.attributes();
    fields.places();
    fields.versions();
    fields.reservations();
    fields.service();
    fields.nodes();
    fields.trees();
    fields.encryption();
    fields.inPlace();
    return fields.facts;
  }

  private void objects() {
    run(
        0,
        "demo ~/small",
        "init --block-size 64k --dry-run",
        "init --block-size 64k",
        "encode ~/tree --dry-run",
        "encode ~/tree ~/small",
        "get small ~/copy",
        "cat small",
        "block 0 0 0",
        "update tree/a --offset 1 --data ~/small",
        "update tree/a --offset 9 --data ~/small --strategy log",
        "append small ~/small",
        "truncate small --size 150",
        "run count small x",
        "stat tree/a",
        "ls",
        "ls --limit 1",
        "encode ~/small --as other",
        "mv other ../unsafe");
    cli.ok("mv", "../unsafe", "tree/../unsafe");
    run(1, "get -r tree ~/copies");
    run(0, "rm tree/../unsafe");
  }

  private void attributes() {
    run(
        0,
        "attr set small site=north n=1",
        "attr rm small n",
        "collection add c small tree/a",
        "attr get small",
        "find --show site --limit 1",
        "collection ls",
        "collection set c n=2",
        "collection unset c n",
        "collection rm c small");
  }

  private void places() throws IOException {
    Files.writeString(directory.resolve("rows"), "name;location:point;keywords\nsmall;1,2;cafe");
    run(
        0,
        "attr import ~/rows",
        "attr extract",
        "near 1,2 --keywords cafe",
        "locate --type size>0");
  }

  private void versions() {
    run(0, "versioning on --keep 5", "append small ~/small", "append small ~/small");
    JsonObject former =
        run(0, "versions small").getAsJsonArray("versions").get(1).getAsJsonObject();
    run(0, "restore small --version " + former.get("id").getAsString(), "compact");
  }

  private void reservations() {
    run(
        0,
        "reserve capacity --read 100MiB/s --write 100MiB/s",
        "reserve read 1MiB/s --for 1h",
        "reserve write 1MiB/s --for 1h");
    String ticket = run(0, "reserve space 1MiB --for 1h").get("ticket").getAsString();
    run(0, "reserve ls", "reserve release " + ticket);
  }

  private void service() throws IOException {
    String key = run(0, "key create").get("accessKey").getAsString();
    try (ServiceProcess service =
        ServiceProcess.start(new Launcher(directory), "--store", "store", "--tls")) {
      add("serve ", service.address());
    }
    run(0, "serve --dry-run", "key ls", "key rm " + key);
  }

  private void nodes() throws IOException {
    Path nodes = directory.resolve("store/nodes");
    run(0, "node add ~/spare", "node rebalance", "node drain 9", "recover");
    Trees.flipBit(Trees.files(nodes.resolve("8/checkpoints")).get(0), 60);
    run(0, "scrub --repair");
    Trees.delete(nodes.resolve("0"));
    run(4, "status", "repair");
    run(0, "node ls", "node replace 0");
    run(0, "scrub --repair");
    run(0, "compact", "recode 8,5,3");
    for (int node = 0; node < 9; node++) {
      Trees.delete(nodes.resolve(node + "/containers"));
    }
    run(5, "status", "scrub", "repair", "get -r tree ~/lost");
  }

  private void trees() throws IOException {
    cli = new InProcess(directory.resolve("of-trees"));
    cli.ok("init", "--block-size", "64k");
    run(0, "versioning on", "sync ~/tree --dry-run", "sync ~/tree");
    run(0, "restore -r tree --as-of " + Instant.now());
    // No name in a store is as long as this file's.
    Path deep = directory.resolve("tree" + ("/" + "d".repeat(250)).repeat(4));
    Files.createFile(Files.createDirectories(deep).resolve("f".repeat(250)));
    run(1, "sync ~/tree", "encode ~/tree");
  }

  private void encryption() throws IOException {
    cli = new InProcess(directory.resolve("encrypted"));
    Files.writeString(directory.resolve("old"), "correct horse");
    Files.writeString(directory.resolve("new"), "battery staple");
    run(
        0,
        "init --encrypt --passphrase-file ~/old",
        "passphrase --passphrase-file ~/old --new-passphrase-file ~/new");
  }

  private void inPlace() throws Exception {
    MiniCluster cluster = MiniCluster.get();
    cluster.newStore(directory.resolve("on-hdfs"), 64 << 10, false, warning -> {});
    cli = new InProcess(directory.resolve("on-hdfs"));
    DistributedFileSystem fs = cluster.dfs.getFileSystem();
    org.apache.hadoop.fs.Path file = new org.apache.hadoop.fs.Path("/listed/large");
    try {
      fs.createNewFile(new org.apache.hadoop.fs.Path("/listed/empty"));
      try (OutputStream out = fs.create(file, true, 4096, (short) 3, 16 << 10)) {
        out.write(Noise.bytes(3, 6 * 16 << 10));
      }
      run(0, "raid /listed --why", "unraid /listed", "raid /listed");
      LocatedBlock first = fs.getClient().getLocatedBlocks("/listed/large", 0).get(0);
      fs.getClient().reportBadBlocks(new LocatedBlock[] {first});
      run(4, "fsck /listed");
      Files.writeString(
          directory.resolve("on-hdfs/raid.xml"),
          "<configuration><policy"
              + " name='p'><fileList>/listed/missing</fileList><codecId>rs</codecId>"
              + "<property><name>targetReplication</name><value>1</value></property>"
              + "<property><name>modTimePeriod</name><value>0</value></property></policy></configuration>");
      run(1, "raid --policies");
    } finally {
      fs.delete(file.getParent(), true);
    }
  }

  /** Runs command lines in which {@code ~} is the test's directory, and returns the last result. */
  private JsonObject run(int exitCode, String... lines) {
    JsonObject result = null;
    for (String line : lines) {
      String[] words = (line + " --json").replace("~", directory.toString()).split(" ");
      Launcher.Outcome outcome = cli.exits(exitCode, words);
      // These two print an object's bytes, and so their JSON goes to stderr.
      result =
          line.matches("(cat|block) .*")
              ? JsonParser.parseString(outcome.err()).getAsJsonObject()
              : outcome.json();
      add(words[0] + " " + (GROUPS.contains(words[0]) ? words[1] + " " : ""), result);
    }
    return result;
  }

  private void add(String where, JsonElement value) {
    if (value.isJsonObject()) {
      value.getAsJsonObject().asMap().forEach((name, field) -> add(where + "." + name, field));
    } else if (value.isJsonArray()) {
      facts.add(where + " array");
      value.getAsJsonArray().forEach(item -> add(where + "[]", item));
    } else {
      JsonPrimitive plain = value.getAsJsonPrimitive();
      facts.add(
          where + (plain.isBoolean() ? " boolean" : plain.isNumber() ? " number" : " string"));
    }
  }
}
