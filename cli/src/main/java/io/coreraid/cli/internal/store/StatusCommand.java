package io.coreraid.cli.internal.store;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.HealthApi;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.health.Status;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;

/** {@code status}. */
@Command(
    name = "status",
    description = "Show the store's health, without reading block content.",
    footer = {"%nExample:", "  coreraid status --json"})
public final class StatusCommand extends StoreCommand {
  private static final Duration FRESH = Duration.ofMinutes(1);

  @Override
  public Integer call() throws IOException {
    Status.Result status = backend().query(new HealthApi.ShowStatus());
    return show(new Report(status, describe(status)).exit(ExitCodes.of(status.health())));
  }

  private static List<String> describe(Status.Result status) {
    List<Status.NodeInfo> troubled =
        status.nodes().stream().filter(node -> node.problem() != null).toList();
    List<String> lines =
        Text.table(
            List.of(
                List.of(
                    "health",
                    status.health()
                        + (status.lostBlocks() > 0
                            ? ", " + Text.count(status.lostBlocks(), "block") + " lost"
                            : "")),
                List.of("tolerates", Text.count(status.nodeFailuresTolerated(), "node failure")),
                List.of(
                    "nodes",
                    (status.nodes().size() - troubled.size())
                        + " of "
                        + status.nodes().size()
                        + " online"),
                List.of(
                    "objects",
                    status.objects()
                        + ", "
                        + Sizes.format(status.logicalBytes())
                        + (status.versionBytes() > 0
                            ? "; "
                                + Sizes.format(status.versionBytes())
                                + " more in former versions"
                            : "")
                        + (status.inPlaceBytes() > 0
                            ? "; and " + Sizes.format(status.inPlaceBytes()) + " protected in place"
                            : "")),
                List.of(
                    "stored",
                    Sizes.format(status.storedBytes())
                        + overhead(status)
                        + " in "
                        + Text.count(status.groups(), "group")),
                List.of("room", "about " + Sizes.format(status.roomBytes()) + " more"),
                List.of(
                    "code", status.code() + ", " + Sizes.format(status.blockSize()) + " blocks"),
                List.of("kernel", status.kernel())));
    lines.addAll(staleness(status));
    if (status.groupsToRecode() > 0) {
      Shape code = status.code();
      lines.add(
          "an earlier code is left in "
              + Text.count(status.groupsToRecode(), "group")
              + "; 'coreraid recode "
              + code.n()
              + ","
              + code.k()
              + ","
              + code.t()
              + "' goes on");
    }
    lines.addAll(troubles(status, troubled));
    return lines;
  }

  private static String overhead(Status.Result status) {
    return status.logicalBytes() == 0 || status.inPlaceBytes() > 0
        ? ""
        : " ("
            + Text.ratio(
                (double) status.storedBytes() / (status.logicalBytes() + status.versionBytes()))
            + ")";
  }

  /** A service looks for a few files at a time, so in a large store its answer is older. */
  private static List<String> staleness(Status.Result status) {
    Instant since = status.filesCheckedSince();
    if (since == null) {
      return status.groups() == 0 ? List.of() : List.of("not every file has been looked for yet");
    }
    return since.isAfter(Instant.now().minus(FRESH))
        ? List.of()
        : List.of(
            "known damage is as of "
                + status.checkedAt().truncatedTo(ChronoUnit.SECONDS)
                + "; every file has been looked for since "
                + since.truncatedTo(ChronoUnit.SECONDS));
  }

  private static List<String> troubles(Status.Result status, List<Status.NodeInfo> troubled) {
    List<String> lines = new ArrayList<>();
    troubled.forEach(
        node ->
            lines.add(
                "node "
                    + node.id()
                    + " ("
                    + node.path()
                    + ") is "
                    + node.state()
                    + ": "
                    + node.problem()));
    if (status.misplacedBlocks() > 0) {
      lines.add(
          Text.count(status.misplacedBlocks(), "block")
              + " can be read, but not on the right DataNode");
    }
    lines.addAll(losses(status.unrecoverable()));
    if (!troubled.isEmpty()) {
      Status.NodeInfo first = troubled.get(0);
      lines.add(
          first.hung()
              ? "next: look at the disk; node " + first.id() + " rejoins by itself when it answers"
              : !first.path().startsWith("/")
                  ? "next: bring the DataNode back; or 'coreraid repair', which needs a spare one,"
                      + " and 'coreraid node drain "
                      + first.id()
                      + "'"
                  : first.state().equals("offline")
                      ? adviceOn(first.id())
                      : "next: free or mend the disk and run 'coreraid repair', or use 'coreraid"
                          + " node add' and 'coreraid node drain "
                          + first.id()
                          + "'");
    } else if (status.lostBlocks() + status.misplacedBlocks() > 0) {
      lines.add("next: coreraid repair");
    }
    return lines;
  }

  static List<String> losses(List<String> unrecoverable) {
    return unrecoverable.stream().map(name -> "unrecoverable: " + name).toList();
  }

  static String adviceOn(int offlineNode) {
    return "next: mount the disk, or put in a blank one and run 'coreraid node replace "
        + offlineNode
        + "'; then 'coreraid repair'";
  }
}
