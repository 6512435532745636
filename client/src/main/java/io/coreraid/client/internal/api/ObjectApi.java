package io.coreraid.client.internal.api;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.objects.DelimitedListing;
import io.coreraid.store.internal.objects.Functions;
import io.coreraid.store.internal.objects.Inspect;
import io.coreraid.store.internal.objects.Listing;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.schema.Doc;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Listing, inspecting, renaming and removing objects. */
public final class ObjectApi {
  private ObjectApi() {}

  private static final int DIRECTORY_PAGE = 100;

  /** The names of the buckets. */
  public record Buckets(Set<String> buckets) {}

  /**
   * A page of a listing. {@code next} is the {@code after} for the next page, or null on the last
   * page.
   */
  public record Page(List<ObjectSummary> objects, @Nullable String next) {}

  /** A page of one directory, with the directories in it as prefixes. */
  public record Directory(
      List<String> prefixes, List<ObjectSummary> objects, @Nullable String next) {}

  @Route(at = "GET buckets", summary = "The buckets' names")
  public record ListBuckets() implements Operation.Query<Buckets> {
    @Override
    public Buckets in(Snapshot snapshot) throws IOException {
      return new Buckets(snapshot.catalog().buckets().keySet());
    }
  }

  @Route(at = "GET objects", summary = "A page of objects")
  public record ListObjects(
      String bucket,
      @Nullable String prefix,
      @Doc("The last page's next") @Nullable String after,
      @Doc("Up to 1000") @Nullable Long limit)
      implements Operation.Query<Page> {
    @Override
    public Page in(Snapshot snapshot) throws IOException {
      List<ObjectSummary> objects = new ArrayList<>();
      Listing listing =
          new Listing(
              bucket,
              Objects.toString(prefix, ""),
              Objects.toString(after, ""),
              Limits.pageSize(limit));
      return new Page(objects, listing.run(snapshot.catalog(), objects::add).orElse(null));
    }
  }

  @Route(at = "GET objects/level", summary = "A page of one directory")
  public record ListDirectory(
      String bucket,
      @Nullable String prefix,
      @Doc("The last page's next") @Nullable String after,
      @Doc("Up to 1000; else 100") @Nullable Long limit)
      implements Operation.Query<Directory> {
    @Override
    public Directory in(Snapshot snapshot) throws IOException {
      DelimitedListing listing =
          DelimitedListing.read(
              snapshot.catalog(),
              bucket,
              Objects.toString(prefix, ""),
              "/",
              Objects.toString(after, ""),
              limit == null ? DIRECTORY_PAGE : Limits.pageSize(limit));
      return new Directory(
          listing.prefixes(),
          listing.objects().stream().map(ObjectSummary::of).toList(),
          listing.next().orElse(null));
    }
  }

  @Route(at = "GET objects/stat", summary = "An object and its blocks")
  public record Stat(String bucket, String name) implements Operation.Query<Inspect.Layout> {
    @Override
    public Inspect.Layout in(Snapshot snapshot) throws IOException {
      return Inspect.layout(
          snapshot,
          Names.file(snapshot.catalog(), bucket, Address.nameIn(name), "see 'coreraid ls'"));
    }
  }

  @Route(at = "POST objects/move", summary = "Rename an object or a directory")
  public record Move(String bucket, String from, String to) implements Operation<Names.Count> {
    @Override
    public Names.Count run(OperationContext context) throws IOException {
      return Names.move(context, bucket, from, to);
    }
  }

  @Route(at = "POST objects/remove", summary = "Remove an object or a tree")
  public record Remove(String bucket, String name, boolean recursive)
      implements Operation<Names.Count> {
    @Override
    public Names.Count run(OperationContext context) throws IOException {
      return Names.remove(context, bucket, name, recursive);
    }
  }

  @Route(at = "POST jobs/run", summary = "Run a function over an object")
  public record RunFunction(
      String bucket, String name, String function, @Doc("In hex") String argument)
      implements Operation.LongRunning<Functions.Result> {
    @Override
    public Functions.Result run(OperationContext context) throws IOException {
      Limits.checkBucket(bucket);
      if (argument.length() % 2 != 0 || !argument.chars().allMatch(HexFormat::isHexDigit)) {
        throw new StoreException.Invalid("the argument must be pairs of hex digits");
      }
      return context
          .engine()
          .query(
              snapshot ->
                  Functions.run(
                      snapshot,
                      Names.file(
                          snapshot.catalog(), bucket, Address.nameIn(name), "see 'coreraid ls'"),
                      function,
                      HexFormat.of().parseHex(argument),
                      context.progress()));
    }
  }
}
