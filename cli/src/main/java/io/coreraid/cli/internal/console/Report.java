package io.coreraid.cli.internal.console;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.store.internal.engine.Transaction;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;

/** A command's result, as JSON and as text. */
public final class Report {
  private static final int PLANS_SHOWN = 20;

  private final List<Object> parts = new ArrayList<>();
  private final List<String> lines;
  private int exitCode = ExitCodes.DONE;

  private record Traffic(long bytesRead, long bytesWritten) {}

  private record DryRun(
      boolean dryRun,
      long plannedBytesRead,
      long plannedBytesWritten,
      List<Transaction.PlannedIo> plan) {}

  /** The fields of {@code result}, a record or a map, become those of the JSON object. */
  public Report(Object result, List<String> lines) {
    parts.add(result);
    this.lines = new ArrayList<>(lines);
  }

  public Report(Object result, String line) {
    this(result, List.of(line));
  }

  public Report exit(int code) {
    exitCode = code;
    return this;
  }

  /** Adds fields to the JSON, in place of any with the same names. */
  public Report with(Object fields) {
    parts.add(fields);
    return this;
  }

  public Report withTraffic(long bytesRead, long bytesWritten) {
    if (bytesRead + bytesWritten > 0) {
      lines.add(
          "read "
              + Sizes.format(bytesRead)
              + " from the nodes, wrote "
              + Sizes.format(bytesWritten));
    }
    return with(new Traffic(bytesRead, bytesWritten));
  }

  public Report asDryRun(List<Transaction.PlannedIo> plans) {
    lines.add(0, "dry run: nothing was changed; a real run would report:");
    for (Transaction.PlannedIo plan : plans.subList(0, Math.min(PLANS_SHOWN, plans.size()))) {
      lines.add(
          "group "
              + plan.group()
              + ": read "
              + describe(plan.bytesRead(), plan.reads())
              + ", write "
              + describe(plan.bytesWritten(), plan.writes()));
    }
    if (plans.size() > PLANS_SHOWN) {
      lines.add("and " + (plans.size() - PLANS_SHOWN) + " more groups; --json lists all");
    }
    return with(
        new DryRun(
            true,
            plans.stream().mapToLong(Transaction.PlannedIo::bytesRead).sum(),
            plans.stream().mapToLong(Transaction.PlannedIo::bytesWritten).sum(),
            plans));
  }

  public int exitCode() {
    return exitCode;
  }

  public String text() {
    return lines.stream().map(line -> Text.printable(line) + "\n").collect(Collectors.joining());
  }

  public String json() {
    return Json.GSON.toJson(Json.merge(parts)) + "\n";
  }

  private static String describe(long bytes, List<String> cells) {
    if (cells.isEmpty()) {
      return "nothing";
    }
    return Sizes.format(bytes)
        + " ("
        + (cells.size() > 12 ? Text.count(cells.size(), "block") : String.join(" ", cells))
        + ")";
  }
}
