package io.coreraid.client.internal.api;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.schema.Doc;
import io.coreraid.store.internal.versions.VersionChoice;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The requests by which an object serves as a block device. Its writes are uploads of changes. */
public final class ImageApi {
  private static final int MAX_EXTENTS = 10_000;

  private ImageApi() {}

  /** One version of an object. */
  public record Image(
      ObjectSummary object,
      String etag,
      @Doc("Absent unless the version is numbered") @Nullable String version,
      @Doc("What is not a hole, between the offset and the end") Intervals data,
      @Doc("How far the range is described") long end,
      @Doc("The data that fills a group of the store") long groupBytes) {
    static Image of(Catalog catalog, ObjectEntry entry, long from, long to) {
      List<Intervals.Interval> data = Intervals.coveredBy(entry.spansWithin(from, to)).all();
      return new Image(
          ObjectSummary.of(entry),
          entry.metadata().etag(),
          entry.lineage().numbered() ? entry.lineage().id() : null,
          new Intervals(data.subList(0, Math.min(MAX_EXTENTS, data.size()))),
          data.size() > MAX_EXTENTS ? data.get(MAX_EXTENTS).from() : to,
          catalog.settings().groupBytes());
    }
  }

  @Route(at = "GET images/map", summary = "An object's version, and the holes in a range of it")
  public record MapImage(
      String bucket,
      String name,
      @Nullable String version,
      @Nullable Instant asOf,
      long offset,
      long length)
      implements Operation.Query<Image> {
    @Override
    public Image in(Snapshot snapshot) throws IOException {
      VersionChoice choice = new VersionChoice(version, asOf);
      ObjectEntry entry =
          choice.isCurrent()
              ? Names.file(snapshot.catalog(), bucket, name, "see 'coreraid ls'")
              : choice.require(snapshot, bucket, name);
      Update.requireWithin(entry, offset);
      return Image.of(
          snapshot.catalog(), entry, offset, offset + Math.min(length, entry.size() - offset));
    }
  }

  @Route(at = "POST images/lease", summary = "Keep all other writers from an object for 10 seconds")
  public record Lease(
      String bucket,
      String name,
      @Doc("Any text that no other writer uses") String token,
      @Doc("Make the object, all holes, if it is absent") @Nullable Long size)
      implements Operation<Image> {
    @Override
    public Image run(OperationContext context) throws IOException {
      Limits.checkBucket(bucket);
      return context.change(
          transaction -> {
            Catalog catalog = transaction.catalog();
            transaction.presentLease(token);
            transaction.claimToChange(bucket, name);
            if (size != null && catalog.findObject(bucket, name).isEmpty()) {
              create(transaction, size);
            }
            ObjectEntry entry =
                catalog
                    .findObject(bucket, name)
                    .orElseThrow(
                        () ->
                            new StoreException.NotFound(
                                "no object '"
                                    + name
                                    + "' in bucket "
                                    + bucket
                                    + "; --size makes one"));
            if (!transaction.isDryRun()) {
              transaction.environment().leases().acquire(bucket, name, token);
            }
            transaction.commit();
            return Image.of(catalog, entry, 0, 0);
          });
    }

    private void create(Transaction transaction, long bytes) throws IOException {
      if (bytes <= 0) {
        throw new StoreException.Invalid("an image's size must be above 0");
      }
      new Put(transaction, bucket)
          .attach(
              new ObjectEntry(
                  name,
                  bytes,
                  transaction.now(),
                  ObjectEntry.NO_MODE,
                  List.of(),
                  Metadata.unhashed(transaction.random())));
    }
  }

  /** The answer to {@link Release}. */
  public record Released(String name) {}

  @Route(at = "POST images/release", summary = "End a lease")
  public record Release(String bucket, String name, String token) implements Operation<Released> {
    @Override
    public Released run(OperationContext context) {
      if (!context.isDryRun()) {
        context.engine().environment().leases().release(bucket, name, token);
      }
      return new Released(name);
    }
  }
}
