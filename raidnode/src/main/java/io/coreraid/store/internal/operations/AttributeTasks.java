package io.coreraid.store.internal.operations;

import static java.util.Objects.requireNonNullElse;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.attributes.Relabel;
import io.coreraid.store.internal.attributes.Search;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Labels;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The tasks on attributes and collections. */
public final class AttributeTasks {
  /** An object, with some or all of its attributes. */
  public record Described(
      String name,
      long size,
      Instant modified,
      Map<String, AttributeValue> attributes,
      Set<String> collections) {
    static Described of(String lead, ObjectEntry object, Predicate<String> shown) {
      Map<String, AttributeValue> attributes = Labels.attributesOf(object);
      attributes.keySet().removeIf(shown.negate());
      return new Described(
          lead + object.name(),
          object.size(),
          object.modified(),
          attributes,
          object.metadata().labels().collections());
    }
  }

  /** A page of matches. {@code next} is the name to go on after. */
  public record Found(List<Described> objects, @Nullable String next) {}

  /** The number of members of each collection. */
  public record Counts(Map<String, Long> collections) {}

  /** How many objects were chosen, and how many of them are different now. */
  public record Relabelled(long objects, long changed) {}

  private AttributeTasks() {}

  /** All that is said of one object. */
  public record Describe(String bucket, String name) implements Task.Query<Described> {
    @Override
    public Described in(View view) throws IOException {
      Limits.checkBucket(bucket);
      return Described.of(
          "",
          Names.file(view.catalog(), bucket, Address.nameIn(name), "see 'coreraid ls'"),
          key -> true);
    }

    @Override
    public Class<Described> resultType() {
      return Described.class;
    }
  }

  /**
   * A page of a query.
   *
   * @param show the keys to give, with commas between, or * for all
   */
  public record Find(
      String bucket,
      @Nullable String where,
      @Nullable String collection,
      @Nullable String prefix,
      @Nullable String show,
      @Nullable String after,
      @Nullable Integer limit)
      implements Task.Query<Found> {
    @Override
    public Found in(View view) throws IOException {
      view.catalog().requireBucket(bucket);
      Address under = Address.of(Objects.toString(prefix, ""));
      Set<String> keys =
          Set.copyOf(
              List.of(
                  Objects.toString(show, "")
                      .strip()
                      .toLowerCase(Locale.ROOT)
                      .split("\\s*,\\s*", -1)));
      int count = Task.Query.pageSize(limit);
      List<Described> found = new ArrayList<>();
      new Search(bucket, under.name(), collection, where)
          .run(
              view.catalog(),
              Address.nameIn(Objects.toString(after, "")),
              count + 1,
              object ->
                  found.add(
                      Described.of(
                          under.lead(), object, key -> keys.contains("*") || keys.contains(key))));
      return found.size() > count
          ? new Found(found.subList(0, count), found.get(count - 1).name)
          : new Found(found, null);
    }

    @Override
    public Class<Found> resultType() {
      return Found.class;
    }
  }

  /** A bucket's collections. */
  public record Count(String bucket) implements Task.Query<Counts> {
    @Override
    public Counts in(View view) throws IOException {
      view.catalog().requireBucket(bucket);
      return new Counts(view.catalog().terms().collections(bucket));
    }

    @Override
    public Class<Counts> resultType() {
      return Counts.class;
    }
  }

  /**
   * Changes some objects in one commit: those that are named, or else those of a collection or a
   * query.
   *
   * @param set each as KEY=VALUE or KEY:TYPE=VALUE
   */
  public record Change(
      String bucket,
      @Nullable List<String> names,
      @Nullable String collection,
      @Nullable String where,
      @Nullable List<String> set,
      @Nullable List<String> unset,
      @Nullable String join,
      @Nullable String leave)
      implements Task<Relabelled> {
    @Override
    public Relabelled run(Run run) throws IOException {
      if ((names == null) == (collection == null && where == null)) {
        throw new StoreException.Invalid("give either names, or a collection or a query");
      }
      Relabel relabel =
          Relabel.parse(
              requireNonNullElse(set, List.of()),
              requireNonNullElse(unset, List.of()),
              Stream.ofNullable(join).toList(),
              Stream.ofNullable(leave).toList());
      Transaction.Work<Relabelled> work =
          transaction -> transaction.step(same -> apply(same.catalog(), relabel));
      // No object may come to match while those that do are changed.
      return names != null ? run.change(work) : run.changeAlone(work);
    }

    @Override
    public Class<Relabelled> resultType() {
      return Relabelled.class;
    }

    private Relabelled apply(Catalog catalog, Relabel relabel) throws IOException {
      catalog.requireBucket(bucket);
      Set<String> chosen = new LinkedHashSet<>();
      if (names == null) {
        new Search(bucket, "", collection, where)
            .run(catalog, "", Relabel.MAX_OBJECTS + 1, object -> chosen.add(object.name()));
      }
      for (String name : requireNonNullElse(names, List.<String>of())) {
        chosen.add(Address.nameIn(name));
      }
      if (chosen.size() > Relabel.MAX_OBJECTS) {
        throw new StoreException.Invalid(
            "one change takes at most " + Relabel.MAX_OBJECTS + " objects; narrow it with --where");
      }
      if (collection != null && where == null && chosen.isEmpty()) {
        throw new StoreException.NotFound(
            "no object is in the collection " + collection + "; see 'coreraid collection ls'");
      }
      chosen.forEach(name -> catalog.claimObject(bucket, name));
      long changed = 0;
      for (String name : chosen) {
        changed +=
            relabel.apply(
                    catalog,
                    bucket,
                    Names.file(catalog, bucket, name, "only objects have attributes"))
                ? 1
                : 0;
        if (catalog.batch().bytes() > Relabel.MAX_BYTES) {
          throw new StoreException.Invalid(
              "one change rewrites at most 64 MiB of entries; narrow it with --where");
        }
      }
      return new Relabelled(chosen.size(), changed);
    }
  }
}
