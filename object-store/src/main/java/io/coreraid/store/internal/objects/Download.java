package io.coreraid.store.internal.objects;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.versions.Timeline;
import io.coreraid.store.internal.versions.VersionChoice;
import io.coreraid.store.internal.views.AccessView;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a command asks to read: a range of one object, or all that is under a directory.
 *
 * @param etag the ETag that a single object must have; null for any
 * @param hint what to tell a user who names a directory where an object is wanted
 * @param access the access view to use, unless the name declares one
 * @param asFiles whether the objects become files. Holes are then sent as holes, and of a file and
 *     a directory with one name only the newer is given
 */
public record Download(
    String bucket,
    String name,
    boolean recursive,
    long offset,
    long length,
    String hint,
    @Nullable String etag,
    AccessView access,
    VersionChoice version,
    boolean asFiles) {
  public Download(
      String bucket,
      String name,
      boolean recursive,
      long offset,
      long length,
      String hint,
      @Nullable String etag) {
    this(
        bucket,
        name,
        recursive,
        offset,
        length,
        hint,
        etag,
        AccessView.DEFAULT,
        VersionChoice.CURRENT,
        false);
  }

  public Download with(AccessView newAccess, VersionChoice newVersion) {
    return new Download(
        bucket, name, recursive, offset, length, hint, etag, newAccess, newVersion, asFiles);
  }

  public Download forFiles() {
    return new Download(bucket, name, recursive, offset, length, hint, etag, access, version, true);
  }

  /** An object's bytes, to be written at most once. */
  public interface Body {
    void writeTo(OutputStream out) throws IOException;
  }

  /** Takes the objects, in the order of their names. */
  public interface Receiver {
    /** Called once before the first object, and not at all if nothing is found. */
    default void begin(long totalBytes) throws IOException {}

    void accept(ObjectSummary object, Body body) throws IOException;
  }

  public static Download object(String bucket, String name, String hint) {
    return new Download(bucket, name, false, 0, Long.MAX_VALUE, hint, null);
  }

  public static Download tree(String bucket, String directory) {
    return new Download(bucket, directory, true, 0, Long.MAX_VALUE, "", null);
  }

  /** Passes the requested objects to the receiver, all from one snapshot. */
  public void run(Snapshot snapshot, ObjectReader reader, Receiver receiver) throws IOException {
    Address address = Address.of(name);

    reader.withAccessView(
        address.view().or(access).or(recursive ? AccessView.SCAN : AccessView.DEFAULT));
    if (!recursive) {
      ObjectEntry object =
          (version.isCurrent()
                  ? Names.file(snapshot.catalog(), bucket, address.name(), hint)
                  : version.require(snapshot, bucket, address.name()))
              .requireVersion(etag);
      receiver.begin(object.size());
      receiver.accept(
          ObjectSummary.of(object), out -> reader.readLast(object, offset, length, out));
    } else {
      runTree(snapshot, address, reader, receiver);
    }
  }

  private void runTree(Snapshot snapshot, Address address, ObjectReader reader, Receiver receiver)
      throws IOException {
    if (version.id() != null) {
      throw new StoreException.Invalid(
          "an id names a version of one object; for a tree, give a time");
    }
    Instant time = version.asOf();
    Timeline timeline = time == null ? null : new Timeline(snapshot, bucket, time);
    String prefix = Names.prefix(address.name());
    long[] total = {0, 0};
    NameClashes clashes = new NameClashes();
    forEach(
        snapshot,
        timeline,
        prefix,
        object -> {
          total[0]++;
          if (asFiles) {
            clashes.note(object);
          }
          total[1] += object.size();
        },
        absent -> {});
    // A damaged index could otherwise leave files out in silence.
    if (version.isCurrent()) {
      snapshot.catalog().secondaryIndex().requireEntriesUnder(bucket, prefix, total[0]);
    } else {
      snapshot.verifyIfSmall();
    }
    if (total[0] == 0) {
      throw new StoreException.NotFound(
          "nothing under '"
              + prefix
              + "' in bucket "
              + bucket
              + (version.isCurrent()
                  ? "; see 'coreraid ls'"
                  : " at that time; see 'coreraid versions -r'"));
    }
    clashes.warn(snapshot.environment().warnings());
    receiver.begin(total[1]);
    forEach(
        snapshot,
        timeline,
        prefix,
        object -> {
          if (!clashes.hides(object.name())) {
            receiver.accept(
                ObjectSummary.of(object).withPrefix(address.lead()),
                out -> reader.read(object, offset, length, out));
          }
        },
        absent -> {
          if (asFiles && !absent.endsWith("/") && requireNonNull(timeline).hasExpired(absent)) {
            refuseExpired(address.lead() + absent, receiver);
          }
        });
  }

  /** A tree that lacks a file must not pass for whole. */
  private static void refuseExpired(String name, Receiver receiver) throws IOException {
    receiver.accept(
        ObjectSummary.of(
            new ObjectEntry(
                name,
                0,
                Instant.EPOCH,
                ObjectEntry.NO_MODE,
                List.of(),
                Metadata.hashed(new byte[0]))),
        out -> {
          throw new StoreException.Refused("its version of that time is no longer kept");
        });
  }

  private void forEach(
      Snapshot snapshot,
      @Nullable Timeline timeline,
      String prefix,
      Pipeline.Receiver<ObjectEntry> receiver,
      Pipeline.Receiver<String> absent)
      throws IOException {
    if (timeline == null) {
      snapshot.catalog().forEachObject(bucket, prefix, receiver);
    } else {
      timeline.forEach(prefix, receiver, absent);
    }
  }
}
