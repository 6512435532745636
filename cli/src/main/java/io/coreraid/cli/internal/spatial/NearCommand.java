package io.coreraid.cli.internal.spatial;

import io.coreraid.cli.internal.console.Report;
import io.coreraid.client.internal.api.SpatialApi;
import io.coreraid.spatial.internal.near.NearQuery;
import io.coreraid.spatial.internal.source.Place;
import java.io.IOException;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code near}. */
@Command(
    name = "near",
    description = {
      "List the objects nearest to a place.",
      "A distance is in metres, or has the unit km or mi."
    },
    footer = {
      "%nExamples:",
      "  coreraid near 60.17,24.94 --within 2km --where 'taken > 2026-06-01'",
      "  coreraid near 60.17,24.94 --keywords cafe,vegan --roads city.osm"
    })
public final class NearCommand extends SpatialCommand {
  @Parameters(paramLabel = "LAT,LON", description = "The place, in degrees north and east.")
  String at;

  @Option(
      names = "--limit",
      paramLabel = "K",
      description = "At most this many (default: 10, or all with --within).")
  @Nullable Integer limit;

  @Option(names = "--within", paramLabel = "DIST", description = "No farther than this.")
  @Nullable String within;

  @Option(
      names = "--where",
      paramLabel = "EXPR",
      description = "Only objects that match, as in find.")
  @Nullable String where;

  @Option(
      names = "--prefix",
      paramLabel = "PREFIX",
      description = "Only names that start with this.")
  @Nullable String prefix;

  @Option(
      names = "--keywords",
      paramLabel = "A,B",
      description =
          "Only objects with some of these in their attribute keywords, ranked by matches and"
              + " distance.")
  @Nullable String keywords;

  @Option(
      names = "--keyword-worth",
      paramLabel = "DIST",
      description = "The detour that one match makes up for (default: 1km).")
  @Nullable String keywordWorth;

  @Option(names = "--all-keywords", description = "Only objects with every keyword.")
  boolean allKeywords;

  @Option(
      names = "--roads",
      paramLabel = "OBJECT",
      description = "Measure along the roads of this OpenStreetMap XML object.")
  @Nullable String roads;

  @Override
  public Integer call() throws IOException {
    NearQuery.Neighbors found =
        backend()
            .query(
                new SpatialApi.Near(
                    bucket(),
                    at,
                    by,
                    prefix,
                    where,
                    limit,
                    within,
                    keywords,
                    keywordWorth,
                    allKeywords,
                    roads));
    if (found.objects().isEmpty()
        && Stream.of(within, where, prefix, keywords, roads).allMatch(Objects::isNull)
        && !options().json
        && !options().quiet) {
      terminal()
          .message(
              "nothing found; objects get a place from 'attr extract', or 'attr set NAME "
                  + Place.keyFor(by)
                  + ":point=LAT,LON'");
    }
    return show(
        new Report(
            found,
            found.objects().stream()
                .map(
                    each ->
                        line(
                            each.meters(),
                            (each.matched() == null ? "" : each.matched() + " matched  ")
                                + each.name()))
                .toList()),
        found.objects());
  }
}
