package io.coreraid.cli.internal.store;

import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Passphrases;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.store.internal.setup.Rewrap;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code passphrase}. */
@Command(
    name = "passphrase",
    description = "Change an encrypted store's passphrase. No data is rewritten.",
    footer = {
      "%nExample:",
      "  coreraid passphrase --passphrase-file old --new-passphrase-file new"
    })
public final class PassphraseCommand extends StoreCommand {
  @Option(
      names = "--new-passphrase-file",
      paramLabel = "FILE",
      description = "The new one; else it is asked for.")
  @Nullable Path file;

  @Option(names = "--dry-run", description = "Check both passphrases and change nothing.")
  boolean dryRun;

  @Override
  public Integer call() throws IOException {
    Rewrap.Result result =
        Rewrap.run(engine(), () -> Passphrases.read(file, true, "--new-passphrase-file"), dryRun);
    if (!result.offlineNodes().isEmpty()) {
      warn(
          "nodes "
              + result.offlineNodes()
              + " are offline, and open with the old passphrase until they are back");
    }
    Report report = new Report(result, "changed the passphrase of " + result.store());
    return dryRun ? show(report.asDryRun(List.of())) : summarise(report);
  }
}
