package io.coreraid.store.internal.attributes;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Makes one change to the attributes or collections of some of a bucket's objects, in one commit.
 */
public record AttributeEditor(OperationContext context, String bucket, AttributeChange change) {
  /** How many objects were selected, and how many of them changed. */
  public record Result(long objects, long changed) {}

  /** The most objects in one change. A change holds all their entries in memory. */
  public static final int MAX_OBJECTS = 100_000;

  private static final int MAX_BYTES = 64 << 20;

  public Result applyTo(List<String> names) throws IOException {
    return context.change(
        transaction -> {
          transaction.catalog().requireBucket(bucket);
          Set<String> chosen = new LinkedHashSet<>();
          for (String name : names) {
            chosen.add(Address.nameIn(name));
          }
          return apply(transaction, chosen);
        });
  }

  /**
   * Changes the objects that match a collection, a query or both. It claims the whole bucket, so
   * the set of matches cannot change.
   */
  public Result applyToMatches(@Nullable String collection, @Nullable String where)
      throws IOException {
    if (collection == null && where == null) {
      throw new StoreException.Invalid("give either names, or a collection or a query");
    }
    return context.change(
        transaction -> {
          transaction.catalog().requireBucket(bucket);
          transaction.catalog().claimPrefix(bucket, "");
          Set<String> chosen = new LinkedHashSet<>();
          new Search(bucket, "", collection, where)
              .run(transaction.catalog(), "", MAX_OBJECTS + 1, object -> chosen.add(object.name()));
          if (where == null && chosen.isEmpty()) {
            throw new StoreException.NotFound(
                "no object is in the collection " + collection + "; see 'coreraid collection ls'");
          }
          return apply(transaction, chosen);
        });
  }

  /**
   * Changes one object, which the caller has claimed, and returns whether it differs now. The
   * caller commits.
   */
  public static boolean stage(
      Transaction transaction, String bucket, String name, AttributeChange change)
      throws IOException {
    Catalog catalog = transaction.catalog();
    boolean changed =
        change.apply(
            transaction, bucket, Names.file(catalog, bucket, name, "only objects have attributes"));
    if (catalog.batch().bytes() > MAX_BYTES) {
      throw new StoreException.Invalid(
          "one change rewrites at most 64 MiB of entries; change fewer objects at a time");
    }
    return changed;
  }

  private Result apply(Transaction transaction, Set<String> chosen) throws IOException {
    if (chosen.size() > MAX_OBJECTS) {
      throw new StoreException.Invalid(
          "one change takes at most " + MAX_OBJECTS + " objects; narrow it with --where");
    }
    chosen.forEach(name -> transaction.catalog().claimObject(bucket, name));
    long changed = 0;
    for (String name : chosen) {
      changed += stage(transaction, bucket, name, change) ? 1 : 0;
    }
    transaction.commit();
    return new Result(chosen.size(), changed);
  }
}
