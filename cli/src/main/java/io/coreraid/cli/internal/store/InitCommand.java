package io.coreraid.cli.internal.store;

import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Converters;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.codec.model.Shape;
import io.coreraid.hdfs.internal.provider.HdfsInit;
import io.coreraid.service.internal.access.StoreCa;
import io.coreraid.store.internal.encryption.Vault;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.setup.Init;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code init}. */
@Command(
    name = "init",
    description = "Make a new store.",
    footer = {
      "%nExamples:",
      "  coreraid init --code 14,12,5",
      "  coreraid init --hdfs hdfs://namenode:8020/coreraid",
      "  coreraid init --node /mnt/a/raid --node /mnt/b/raid --node /mnt/c/raid"
    })
public final class InitCommand extends StoreCommand {
  @Option(
      names = "--code",
      paramLabel = "N,K,T",
      description =
          "Rows of K data blocks in N, and T rows to an XOR row (default: 9,6,3, or the like for"
              + " fewer nodes).")
  @Nullable Shape code;

  @Option(
      names = "--block-size",
      paramLabel = "SIZE",
      converter = Converters.Size.class,
      description = "The largest block (default: 4MiB, or 64MiB on HDFS).")
  @Nullable Long blockSize;

  @Option(
      names = "--hdfs",
      paramLabel = "URI",
      description = "A directory in HDFS, whose DataNodes become the nodes.")
  @Nullable String hdfs;

  @Option(
      names = "--node",
      paramLabel = "DIR",
      arity = "1..*",
      description = "An empty directory, one for each disk (default: N inside the store).")
  List<Path> nodes = new ArrayList<>();

  @Option(
      names = "--encrypt",
      description = "Encrypt all that is on the nodes, under a passphrase.")
  boolean encrypt;

  @Option(names = "--dry-run", description = "Check the arguments and change nothing.")
  boolean dryRun;

  @Override
  public Integer call() throws IOException {
    if (hdfs != null && !nodes.isEmpty()) {
      throw misuse("give --hdfs or --node, not both");
    }
    Engine engine = engine();
    if (encrypt) {
      Init.requireNoStore(engine.directory());
    } else {
      checkUnencryptedIsMeant();
    }
    Vault.Unlocked key = encrypt ? engine.environment().vault().newKey() : null;
    Init.Result result =
        hdfs == null
            ? Init.run(
                engine,
                code,
                Objects.requireNonNullElse(blockSize, (long) Init.DEFAULT_BLOCK_BYTES),
                nodes,
                key,
                dryRun)
            : onHdfs(
                engine,
                hdfs,
                code,
                Objects.requireNonNullElse(blockSize, (long) HdfsInit.DEFAULT_BLOCK_BYTES),
                key,
                dryRun);

    Report report = new Report(result, Text.newStore(result));
    return dryRun ? show(report.asDryRun(List.of())) : summarise(report);
  }

  @Override
  protected boolean setsPassphrase() {
    return true;
  }

  public static Init.Result onHdfs(
      Engine engine,
      String uri,
      @Nullable Shape code,
      long blockBytes,
      Vault.@Nullable Unlocked key,
      boolean dryRun)
      throws IOException {
    Init.Result result = HdfsInit.init(engine, uri, code, blockBytes, key, dryRun);
    if (!dryRun) {
      new StoreCa(engine.directory()).issueForPlugins();
    }
    return result;
  }
}
