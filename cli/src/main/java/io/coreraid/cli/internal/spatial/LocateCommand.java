package io.coreraid.cli.internal.spatial;

import io.coreraid.cli.internal.console.ProgressDisplay;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.client.internal.api.SpatialApi;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.spatial.internal.locate.LocateQuery;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import picocli.CommandLine.ArgGroup;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code locate}. */
@Command(
    name = "locate",
    description = "Find the place with the least weighted distance to one object of each type.",
    footer = {
      "%nExample:",
      "  coreraid locate --type \"kind = 'school'\" --weight 2 --type \"kind = 'shop'\""
    })
public final class LocateCommand extends SpatialCommand {
  /** A type, and its weight. */
  static final class Criterion {
    @Option(
        names = "--type",
        paramLabel = "EXPR",
        required = true,
        description = "The objects of one type, as in find --where.")
    String where;

    @Option(
        names = "--weight",
        paramLabel = "W",
        description = "How much the distance to this type counts (default: 1).")
    double weight = 1;
  }

  @ArgGroup(exclusive = false, multiplicity = "1..*")
  List<Criterion> types = new ArrayList<>();

  @Override
  public Integer call() throws IOException {
    if (!types.stream().allMatch(type -> Double.isFinite(type.weight))) {
      throw misuse("--weight must be a positive number");
    }
    Backend backend = backend();
    SpatialApi.LocateBest request =
        new SpatialApi.LocateBest(
            bucket(),
            types.stream().map(type -> type.where).toList(),
            types.stream().map(type -> type.weight).toList(),
            by);
    LocateQuery.Location best =
        withProgress(backend, bar -> backend.run(request, false, bar)).result();
    List<String> lines = new ArrayList<>();
    lines.add(
        String.format(
            Locale.ROOT, "%.7f,%.7f  cost %.1f", best.latitude(), best.longitude(), best.cost()));
    best.objects().forEach(each -> lines.add(line(each.meters(), each.name())));
    return show(
        new Report(best, lines), Stream.concat(Stream.of(best), best.objects().stream()).toList());
  }

  @Override
  public ProgressDisplay bar() {
    return super.bar().withoutUnit();
  }
}
