package io.coreraid.spatial;

import io.coreraid.spatial.internal.ingest.CsvImport;
import io.coreraid.spatial.internal.ingest.ExifExtraction;
import io.coreraid.spatial.internal.locate.LocateQuery;
import io.coreraid.spatial.internal.near.NearQuery;
import io.coreraid.store.Point;
import io.coreraid.store.Store;
import io.coreraid.store.internal.catalog.Coordinates;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.OpenStores;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.env.Progress;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Finds a bucket's objects by their {@link Point} attributes. Distances are in metres, on a sphere
 * of the earth's mean radius. Each query sees one snapshot. Thread-safe.
 */
public final class Places {
  private final Store store;
  private final String bucket;
  private final @Nullable String key;

  /**
   * An object in an answer.
   *
   * @param matched how many of the query's keywords it has
   * @param score the worth of those keywords, less the metres
   */
  public record Match(String name, Point point, double meters, int matched, double score) {}

  /**
   * The objects that match a query such as {@code kind = 'bank'}, and how much a metre to one
   * costs.
   */
  public record Type(String where, double weight) {}

  /**
   * The best place for some types.
   *
   * @param cost the sum of weight times metres
   * @param objects the nearest object of each type, in the order of the types
   */
  public record Location(Point point, double cost, List<Match> objects) {}

  private Places(Store store, String bucket, @Nullable String key) {
    this.store = store;
    this.bucket = bucket;
    this.key = key;
  }

  /** The objects of a bucket, by their attribute {@code location}. */
  public static Places in(Store store, String bucket) throws IOException {
    Limits.checkBucket(bucket);
    return new Places(store, bucket, null);
  }

  /** The same objects, by another attribute. */
  public Places by(String pointKey) {
    return new Places(store, bucket, pointKey);
  }

  /** Starts a query for the objects near a place. */
  public Near near(Point origin) {
    return new Near(origin);
  }

  /** Finds the place with the least weighted distance to one object of each type. */
  public Location locate(List<Type> types) throws IOException {
    LocateQuery.Location found =
        new LocateQuery(
                bucket,
                types.stream().map(Type::where).toList(),
                types.stream().map(Type::weight).toList(),
                key)
            .run(newContext());
    return new Location(
        new Point(found.latitude(), found.longitude()),
        found.cost(),
        found.objects().stream()
            .map(
                each ->
                    new Match(
                        each.name(),
                        new Point(each.latitude(), each.longitude()),
                        each.meters(),
                        0,
                        -each.meters()))
            .toList());
  }

  /**
   * Sets attributes from a CSV file as {@code coreraid attr import} does, all or none, and returns
   * the number of objects that changed. The stream is not closed.
   *
   * @param encoding null to detect it
   */
  public long importCsv(InputStream csv, @Nullable Charset encoding) throws IOException {
    return CsvImport.run(
            newContext(), bucket, CsvImport.read(csv), encoding == null ? null : encoding.name())
        .changed();
  }

  /**
   * Gives the photos under a prefix the {@code location} and {@code taken} that they lack, from
   * their EXIF, and returns the number that changed.
   */
  public long extractExif(String prefix) throws IOException {
    return new ExifExtraction(newContext(), bucket, prefix, false).run().changed();
  }

  private OperationContext newContext() {
    return new OperationContext(OpenStores.engineOf(store), false, Progress.NONE);
  }

  /** A query, which each method changes and returns. Not thread-safe. */
  public final class Near {
    private final Point origin;
    private @Nullable Integer limit;
    private @Nullable Double within;
    private @Nullable String where;
    private @Nullable String keywords;
    private @Nullable Double worth;
    private @Nullable String roads;

    private Near(Point origin) {
      this.origin = origin;
    }

    /** At most so many objects. Without it there are ten, or all that are {@link #within} range. */
    public Near limit(int count) {
      limit = count;
      return this;
    }

    public Near within(double meters) {
      within = meters;
      return this;
    }

    /** Only the objects that match a query such as {@code taken > 2026-01-01}. */
    public Near where(String query) {
      where = query;
      return this;
    }

    /** Only the objects with some of these keywords, of which each makes up for a detour. */
    public Near keywords(List<String> any, double worthMeters) {
      keywords = String.join(",", any);
      worth = worthMeters;
      return this;
    }

    /** Only the objects with all of these keywords. */
    public Near allKeywords(List<String> all) {
      keywords = String.join(",", all);
      worth = null;
      return this;
    }

    /** Measures along the roads of an OpenStreetMap XML object in the same bucket. */
    public Near roads(String name) {
      roads = name;
      return this;
    }

    /** Returns the objects, best first. Ties go to the nearer, and then by name. */
    public List<Match> find() throws IOException {
      NearQuery query =
          new NearQuery(
              bucket,
              new Coordinates(origin.latitude(), origin.longitude()),
              key,
              null,
              where,
              limit,
              within,
              keywords,
              worth,
              keywords != null && worth == null,
              roads);
      return OpenStores.engineOf(store).query(query::run).objects().stream()
          .map(
              each ->
                  new Match(
                      each.name(),
                      new Point(each.latitude(), each.longitude()),
                      each.meters(),
                      Objects.requireNonNullElse(each.matched(), 0),
                      Objects.requireNonNullElse(each.score(), -each.meters())))
          .toList();
    }
  }
}
