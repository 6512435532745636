package io.coreraid.store.internal.files;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.views.Address;
import java.util.HashMap;
import java.util.Map;
import java.util.random.RandomGenerator;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A change that brings an object in line with a file. Its content, which travels apart from it, is
 * the bytes of {@code data} end to end.
 *
 * @param object the object as it will be
 * @param zeros what becomes zeros in an object that exists; disjoint from {@code data}
 * @param ifEtag the ETag that the object must have, unless the kind is {@code PUT}
 * @param etag the ETag that it gets; null for a random one
 * @param digests the {@link SegmentDigests} of the whole new content, if they are known
 * @param lease the token of the writer's lease on the object, if it has one
 */
public record FileChange(
    Kind kind,
    ObjectSummary object,
    Intervals data,
    Intervals zeros,
    @Nullable String ifEtag,
    @Nullable String etag,
    @Nullable String digests,
    @Nullable String lease) {
  private static final Pattern ETAG = Pattern.compile("[0-9a-f]{32}(-[0-9]{1,5})?");

  /** How the change is made. */
  public enum Kind {
    /** Makes a new object, in place of any of the same name. */
    PUT,
    /** Makes a new version whose data goes to new rows. */
    SPLICE,
    /** Makes a new version whose data is written in place. */
    PATCH,
    /** Writes in place within the current version, whose size stays. */
    AMEND,
    DELETE;

    /** Whether the content must be safe to read, because a write in place cannot be withdrawn. */
    public boolean isInPlace() {
      return this == PATCH || this == AMEND;
    }
  }

  public static FileChange put(
      ObjectSummary object, Intervals data, @Nullable String etag, @Nullable String digests) {
    return new FileChange(Kind.PUT, object, data, Intervals.NONE, null, etag, digests, null);
  }

  public static FileChange delete(ObjectSummary object, String ifEtag) {
    return new FileChange(
        Kind.DELETE, object, Intervals.NONE, Intervals.NONE, ifEtag, null, null, null);
  }

  public String name() {
    return object.name();
  }

  /** Throws if no store could make this change. */
  public void check() throws StoreException {
    Limits.checkName(name());
    if (kind == Kind.PUT) {
      Address.requireStorable(name());
    }
    Update.requireFileName(name(), object.size());
    if (!hasValidContent() || !hasValidMetadata()) {
      throw new StoreException.Invalid("the change to '" + name() + "' is malformed");
    }
  }

  /** The metadata of the changed object, which had {@code old} before. */
  Metadata describe(Metadata old, RandomGenerator random) {
    Metadata kept = old.etag().equals(etag) ? old : old.afterEdit(random);
    Map<String, String> fields = new HashMap<>(kept.fields());
    if (object.unix() != null) {
      object.unix().storeIn(fields);
    }
    if (digests != null) {
      fields.put(Metadata.DIGESTS, digests);
    }
    return new Metadata(etag == null ? kept.etag() : etag, fields, kept.userAttributes());
  }

  private boolean hasValidContent() {
    return data.fitIn(object.size())
        && zeros.fitIn(object.size())
        && data.intersect(zeros).isEmpty()
        && (kind != Kind.DELETE || data.isEmpty())
        && (kind == Kind.PUT) == (ifEtag == null);
  }

  private boolean hasValidMetadata() {
    return (etag == null || etag.equals(ifEtag) || ETAG.matcher(etag).matches())
        && (digests == null || SegmentDigests.parse(digests, object.size()).isPresent())
        && (object.unix() == null || object.unix().isValid())
        && (object.link() == null || (object.size() == 0 && !object.isDirectory()));
  }
}
