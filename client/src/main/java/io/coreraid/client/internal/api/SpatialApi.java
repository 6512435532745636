package io.coreraid.client.internal.api;

import io.coreraid.spatial.internal.geo.Distances;
import io.coreraid.spatial.internal.ingest.CsvImport;
import io.coreraid.spatial.internal.ingest.ExifExtraction;
import io.coreraid.spatial.internal.locate.LocateQuery;
import io.coreraid.spatial.internal.near.NearQuery;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.Coordinates;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The requests that find objects by place, and give objects their places. */
public final class SpatialApi {
  private SpatialApi() {}

  @Route(
      at = "GET near",
      summary = "The objects nearest to a place, or best by keywords and distance")
  public record Near(
      String bucket,
      @Doc("LAT,LON in degrees") String at,
      @Doc("The point attribute; location if left out") @Nullable String by,
      @Nullable String prefix,
      @Nullable String where,
      @Doc("10 if left out, or all with within") @Nullable Integer limit,
      @Doc("Metres, or a number and km or mi") @Nullable String within,
      @Doc("With commas between") @Nullable String keywords,
      @Doc("The detour that one keyword makes up for; 1km if left out")
          @Nullable String keywordWorth,
      boolean allKeywords,
      @Doc("An OpenStreetMap XML object") @Nullable String roads)
      implements Operation.Query<NearQuery.Neighbors> {
    @Override
    public NearQuery.Neighbors in(Snapshot snapshot) throws IOException {
      return new NearQuery(
              bucket,
              Coordinates.of(AttributeValue.parse(AttributeValue.Type.POINT, at)),
              by,
              prefix,
              where,
              limit,
              within == null ? null : Distances.parse(within),
              keywords,
              keywordWorth == null ? null : Distances.parse(keywordWorth),
              allKeywords,
              roads)
          .run(snapshot);
    }
  }

  @Route(
      at = "POST jobs/locate",
      summary = "Find the place with the least weighted distance to one object of each type")
  public record LocateBest(
      String bucket,
      @Doc("A query for each type") List<String> types,
      @Doc("One for each type; all 1 if left out") @Nullable List<Double> weights,
      @Doc("The point attribute; location if left out") @Nullable String by)
      implements Operation.LongRunning<LocateQuery.Location> {
    @Override
    public LocateQuery.Location run(OperationContext context) throws IOException {
      return new LocateQuery(
              bucket, types, weights != null ? weights : Collections.nCopies(types.size(), 1.0), by)
          .run(context);
    }
  }

  @Route(at = "POST jobs/extract", summary = "Set location and taken from the EXIF of photos")
  public record Extract(
      String bucket,
      @Nullable String prefix,
      @Doc("Replace values that are set already") boolean overwrite)
      implements Operation.LongRunning<ExifExtraction.Extracted> {
    @Override
    public ExifExtraction.Extracted run(OperationContext context) throws IOException {
      return new ExifExtraction(context, bucket, Objects.toString(prefix, ""), overwrite).run();
    }
  }

  @Route(
      at = "POST attributes/import",
      summary = "Set attributes from a CSV file, in one commit",
      body = Route.Media.BYTES)
  public record ImportCsv(
      String bucket, @Doc("Detected if left out") @Nullable String encoding, boolean dryRun)
      implements Request<Outcome<CsvImport.Imported>> {}
}
