package io.coreraid.store.internal.versions;

import static java.util.Objects.requireNonNull;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A bucket's versions in the catalog. The current version of a name is the object itself. Former
 * versions and deletion markers are in a hidden bucket, keyed by name and then by time, the newest
 * first.
 */
public record VersionIndex(Catalog catalog, String bucket) {
  private static final String HIDDEN = "\0versions:";

  private static final Comparator<ObjectEntry> ORDER =
      Comparator.comparing(ObjectEntry::name, ObjectEntry.NAME_ORDER)
          .thenComparingLong(entry -> -entry.lineage().begun());

  /**
   * The bucket whose former versions {@code hidden} holds; empty if {@code hidden} is not a bucket
   * of former versions.
   */
  public static Optional<String> ownerOf(String hidden) {
    return Optional.of(hidden)
        .filter(name -> name.startsWith(HIDDEN))
        .map(name -> name.substring(HIDDEN.length()));
  }

  /**
   * Returns an entry of the hidden bucket with the time removed from its key, which leaves the
   * object's name.
   */
  public static ObjectEntry plain(ObjectEntry stored) {
    return stored.named(plainName(stored.name()));
  }

  public static String plainName(String stored) {
    return stored.substring(0, stored.indexOf(0));
  }

  /**
   * The start time that a version's id encodes, in microseconds since 1970; empty if the id is not
   * a numbered version's.
   */
  public static OptionalLong begunOf(String id) {
    return id.matches("[0-7][0-9a-fA-F]{15}")
        ? OptionalLong.of(HexFormat.fromHexDigitsToLong(id))
        : OptionalLong.empty();
  }

  /** The current object, or else its deletion marker. */
  public Optional<ObjectEntry> latest(String name) throws IOException {
    Optional<ObjectEntry> current = catalog.findObject(bucket, name);
    return current.isPresent() ? current : former(name, 1).stream().findFirst();
  }

  public Optional<ObjectEntry> find(String name, String id) throws IOException {
    OptionalLong begun = begunOf(id);
    if (begun.isPresent()) {
      return find(new Lineage.Link(name, begun.getAsLong()))
          .filter(entry -> entry.lineage().numbered());
    }
    return all(name).stream().filter(entry -> entry.lineage().id().equals(id)).findFirst();
  }

  /**
   * Returns the version with all its spans: its own, and the spans that it borrows from later
   * versions.
   */
  public ObjectEntry withAllSpans(ObjectEntry version) throws IOException {
    List<Span> spans = new ArrayList<>(version.spans());
    spans.addAll(borrowedBy(version));
    return version.withSpans(Span.joined(spans));
  }

  /**
   * Returns up to {@code limit} versions that follow {@code after}, by name and then newest first.
   * If the time in {@code after} is 0, all versions of its name are skipped.
   */
  public List<ObjectEntry> page(String prefix, Lineage.Link after, int limit) throws IOException {
    List<ObjectEntry> found = new ArrayList<>();
    if (after.begun() > 0 && !after.name().isEmpty() && after.name().startsWith(prefix)) {
      catalog
          .findObject(bucket, after.name())
          .filter(entry -> entry.lineage().begun() < after.begun())
          .ifPresent(found::add);
    }
    catalog.forEachObject(bucket, prefix, after.name(), limit, found::add);
    catalog.forEachObject(hidden(), prefix, key(after), limit, entry -> found.add(plain(entry)));
    return found.stream().sorted(ORDER).limit(limit).toList();
  }

  /**
   * The cursor for {@link #page} that resumes a listing after this name and id. It is valid even if
   * that version has since been erased.
   */
  public Lineage.Link cursorAfter(String name, @Nullable String id) throws IOException {
    if (id == null || id.isEmpty()) {
      return new Lineage.Link(name, 0);
    }
    if (!id.equals(Lineage.NO_ID)) {
      return new Lineage.Link(
          name,
          begunOf(id)
              .orElseThrow(() -> new StoreException.Invalid("'" + id + "' is not a version's id")));
    }
    return new Lineage.Link(
        name, find(name, id).map(entry -> entry.lineage().begun()).orElse(Long.MAX_VALUE));
  }

  /** All of a name's versions and markers, the newest first. */
  public List<ObjectEntry> all(String name) throws IOException {
    return Stream.concat(
            catalog.findObject(bucket, name).stream(), former(name, Integer.MAX_VALUE).stream())
        .toList();
  }

  /** Changes the tags, the ACL or the lock of a version that the caller has claimed. */
  public void relabel(ObjectEntry version, Metadata metadata) throws IOException {
    put(follow(version.link()).with(metadata));
  }

  /** The bytes that only former versions hold. */
  public long formerBytes() throws IOException {
    return catalog.secondaryIndex().bytesIn(hidden());
  }

  List<Span> borrowedBy(ObjectEntry version) throws IOException {
    List<Span> spans = new ArrayList<>();
    ObjectEntry lender = version;
    for (Intervals wanted = version.lineage().shared();
        !wanted.isEmpty();
        wanted = wanted.intersect(lender.lineage().shared())) {
      lender = follow(requireNonNull(lender.lineage().newer()));
      spans.addAll(wanted.cut(lender.spans()));
    }
    return spans;
  }

  /** A name's versions other than the current object, the newest first. */
  List<ObjectEntry> former(String name, int limit) throws IOException {
    List<ObjectEntry> former = new ArrayList<>();
    catalog.forEachObject(hidden(), name + '\0', "", limit, entry -> former.add(plain(entry)));
    return former;
  }

  /** The next versions of a name that are older than one, the newest first. */
  List<ObjectEntry> before(ObjectEntry version, int limit) throws IOException {
    List<ObjectEntry> older = new ArrayList<>();
    catalog.forEachObject(
        hidden(),
        version.name() + '\0',
        key(version.link()),
        limit,
        entry -> older.add(plain(entry)));
    return older;
  }

  ObjectEntry follow(Lineage.Link link) throws IOException {
    return find(link)
        .orElseThrow(
            () ->
                new StoreException.Corrupt(
                    "the catalog lacks a version of '"
                        + link.name()
                        + "'; 'coreraid recover' rebuilds it"));
  }

  void put(ObjectEntry version) throws IOException {
    if (isCurrent(version)) {
      catalog.putObject(bucket, version);
    } else {
      catalog.putObject(hidden(), version.named(key(version.link())));
    }
  }

  void remove(ObjectEntry version) {
    catalog.removeObject(
        isCurrent(version) ? bucket : hidden(),
        isCurrent(version) ? version.name() : key(version.link()));
  }

  String hidden() {
    return HIDDEN + bucket;
  }

  private Optional<ObjectEntry> find(Lineage.Link link) throws IOException {
    Optional<ObjectEntry> current =
        catalog
            .findObject(bucket, link.name())
            .filter(entry -> entry.lineage().begun() == link.begun());
    return current.isPresent()
        ? current
        : catalog.findObject(hidden(), key(link)).map(VersionIndex::plain);
  }

  private static boolean isCurrent(ObjectEntry version) {
    return version.lineage().isLatest() && !version.lineage().deletion();
  }

  private static String key(Lineage.Link link) {
    return link.name() + '\0' + HexFormat.of().toHexDigits(~link.begun());
  }
}
