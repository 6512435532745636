package io.coreraid.cli.internal.store;

import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Converters;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.HealthApi;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.repair.Repair;
import io.coreraid.store.internal.scrub.Scrub;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code scrub}. */
@Command(
    name = "scrub",
    description = {
      "Read every block, and verify its checksums and parity.",
      "Groups that were checked longest ago come first, so a stopped scrub is resumed."
    },
    footer = {"%nExamples:", "  coreraid scrub --repair", "  coreraid scrub --limit 500GiB"})
public final class ScrubCommand extends StoreCommand {
  @Option(names = "--repair", description = "Then rebuild what is damaged.")
  boolean repair;

  @Option(
      names = "--limit",
      paramLabel = "SIZE",
      converter = Converters.Size.class,
      description = "Stop after about this many stored bytes.")
  long limit = Long.MAX_VALUE;

  @Option(names = "--dry-run", description = "Only report: record and mend nothing.")
  boolean dryRun;

  @Override
  public Integer call() throws IOException {
    Backend backend = backend();
    Scrub.Result found =
        withProgress(backend, bar -> backend.run(new HealthApi.ScrubAll(limit), dryRun, bar))
            .result();
    List<String> lines = new ArrayList<>();
    lines.add(
        "scrubbed "
            + Text.count(found.groupsScrubbed(), "group")
            + (found.groupsLeft() > 0 ? ", " + found.groupsLeft() + " left" : "")
            + ": "
            + Text.count(found.damagedBlocks(), "damaged block")
            + ", "
            + found.wrongParity()
            + " with wrong parity");
    if (!found.journalsRewritten().isEmpty()) {
      lines.add(
          "rewrote the journal"
              + (found.journalsRewritten().get(0) < 0
                  ? ""
                  : " on nodes " + found.journalsRewritten()));
    }
    if (repair && !dryRun) {
      Outcome<Repair.Result> repaired =
          withProgress(backend, bar -> backend.run(new HealthApi.RepairAll(), false, bar));
      lines.addAll(RepairCommand.lines(repaired.result()));
      return summarise(
          new Report(found, lines)
              .with(repaired.result())
              .withTraffic(found.bytesRead() + repaired.bytesRead(), repaired.bytesWritten())
              .exit(ExitCodes.of(repaired.result().health())));
    }
    lines.addAll(StatusCommand.losses(found.unrecoverable()));
    if (found.health() != Health.HEALTHY) {
      lines.add(dryRun ? "next: coreraid scrub --repair" : "next: coreraid repair");
    }
    Report report =
        new Report(found, lines)
            .withTraffic(found.bytesRead(), 0)
            .exit(ExitCodes.of(found.health()));
    return dryRun ? show(report.asDryRun(List.of())) : summarise(report);
  }
}
