package io.coreraid.benchmark;

import java.nio.file.Files;
import java.util.List;
import org.junit.jupiter.api.Test;

/**
 * Whole commands on an encrypted store, beside the same on one that is not. {@code -Dmebibytes}
 * sets the size.
 */
class EncryptionBenchmark {
  private static final int ROUNDS = Integer.getInteger("rounds", 5);

  @Test
  void besideAStoreInTheClear() throws Exception {
    try (Bench bench = new Bench(System.getProperty("java.io.tmpdir"), true)) {
      bench.makeFile("file", Integer.getInteger("mebibytes", 4096));
      Files.writeString(bench.directory.resolve("passphrase"), "correct horse");
      for (int round = 0; round < ROUNDS; round++) {
        for (String kind : List.of("plain", "encrypted")) {
          boolean plain = kind.equals("plain");
          String options = " --store " + kind + (plain ? "" : " --passphrase-file passphrase");
          bench.launcher.ok(("init" + options + (plain ? "" : " --encrypt")).split(" "));
          bench.command(kind + " encode", "encode file" + options);
          bench.command(kind + " get", "get file out" + options);
          bench.requireSame("file", "out");
          bench.command(kind + " ls", "ls" + options);
          bench.delete(kind);
        }
      }
      Table table = new Table("Command", "Encrypted, s", "In the clear, s", "Ratio");
      for (String command : List.of("encode", "get", "ls")) {
        table.add(
            "`" + command + "`",
            Table.spread(bench.seconds("encrypted " + command)),
            Table.spread(bench.seconds("plain " + command)),
            bench.ratio("encrypted " + command, "plain " + command));
      }
      table.write("encryption");
    }
  }
}
