package io.coreraid.service.internal.nbd;

import io.coreraid.client.internal.api.ImageApi;
import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.FileChange;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.security.SecureRandom;
import java.time.Instant;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * Commits one connection's changes to its object. The first makes a new version, and the others
 * amend it. Each names the ETag that it follows and the one that it leaves, so a commit whose
 * answer was lost can be sent again, and one that follows another writer's is refused. Not
 * thread-safe.
 */
final class ImageWriter {
  private final StoredDisk stored;
  private final String lease;
  private final ObjectSummary object;
  private final RandomGenerator random = new SecureRandom();
  private String etag;
  private String nextEtag = Metadata.unhashed(random).etag();
  private boolean hasVersion;
  private volatile boolean overtaken;

  ImageWriter(StoredDisk stored, ImageApi.Image image, String lease) {
    this.stored = stored;
    this.lease = lease;
    object = image.object();
    etag = image.etag();
  }

  /** After a failure, the next call must be for the same changes. */
  void commit(WriteBuffer changes) throws IOException {
    if (!hasVersion) {
      send(
          new FileChange(
              FileChange.Kind.PATCH,
              object,
              Intervals.NONE,
              Intervals.NONE,
              etag,
              etag,
              null,
              lease),
          Content.zeros(0));
      hasVersion = true;
    }
    ObjectSummary changed =
        new ObjectSummary(object.name(), object.size(), Instant.now(), object.mode());
    send(
        new FileChange(
            FileChange.Kind.AMEND,
            changed,
            changes.data(),
            changes.zeros(),
            etag,
            nextEtag,
            null,
            lease),
        changes.content());
    etag = nextEtag;
    nextEtag = Metadata.unhashed(random).etag();
  }

  boolean isOvertaken() {
    return overtaken;
  }

  /** Throws once another writer is known to have changed the object. Any thread may call it. */
  void requireSoleWriter() throws IOException {
    if (overtaken) {
      throw new IOException(
          "'"
              + object.name()
              + "' was changed by another writer while its lease had lapsed; connect again");
    }
  }

  private void send(FileChange change, Content content) throws IOException {
    List<Import.Failure> failed =
        stored
            .link()
            .call(
                backend ->
                    backend.write(
                        stored.bucket(),
                        receiver -> receiver.accept(change, content),
                        false,
                        Progress.NONE))
            .result()
            .failed();
    if (!failed.isEmpty()) {
      String found = stored.map(0, 0).etag();
      if (!found.equals(nextEtag)) {
        overtaken = !found.equals(etag);
        throw new IOException(failed.get(0).reason());
      }
    }
  }
}
