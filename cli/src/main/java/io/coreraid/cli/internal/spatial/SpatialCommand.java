package io.coreraid.cli.internal.spatial;

import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.spatial.internal.geo.Distances;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** What the queries by place share. */
abstract class SpatialCommand extends StoreCommand {
  @Option(
      names = "--by",
      paramLabel = "KEY",
      description = "The point attribute (default: location).")
  @Nullable String by;

  @Option(names = "--geojson", description = "Print GeoJSON, to put on a map.")
  boolean geoJson;

  /** Prints the report, or with {@code --geojson} the places. */
  int show(Report report, List<?> places) throws IOException {
    options().json |= geoJson;
    return show(geoJson ? GeoJson.of(places) : report);
  }

  static String line(double meters, String rest) {
    return String.format(Locale.ROOT, "%10s  %s", Distances.format(meters), rest);
  }
}
