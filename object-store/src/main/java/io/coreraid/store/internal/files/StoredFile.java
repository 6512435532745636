package io.coreraid.store.internal.files;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.ObjectReader;
import io.coreraid.store.internal.objects.ObjectSummary;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * An object, with what a sync compares a file by.
 *
 * @param digests its {@link SegmentDigests}, if it has them
 * @param pieces the number of its spans
 */
public record StoredFile(ObjectSummary object, String etag, @Nullable String digests, int pieces) {
  /** The most bytes whose chunks are hashed for one request. */
  public static final long MAX_HASHED_BYTES = 64 << 20;

  private static final int PAGE_OBJECTS = 5000;

  /** Objects in the order of their names. If {@code more}, the next page starts after the last. */
  public record Page(List<StoredFile> files, boolean more) {}

  /** What a {@link ChunkHasher} gave, in Base64, and the bytes that were read from nodes for it. */
  public record ChunkHashes(String hashes, long bytesRead) {}

  public static Page list(Catalog catalog, String bucket, String prefix, String after)
      throws IOException {
    List<StoredFile> files = new ArrayList<>();
    catalog.forEachObject(
        bucket,
        prefix,
        after,
        PAGE_OBJECTS,
        entry ->
            files.add(
                new StoredFile(
                    ObjectSummary.of(entry),
                    entry.metadata().etag(),
                    entry.metadata().fields().get(Metadata.DIGESTS),
                    entry.spans().size())));
    return new Page(files, files.size() == PAGE_OBJECTS);
  }

  public static ChunkHashes hashChunks(
      Snapshot snapshot, ObjectEntry object, long offset, long length) throws IOException {
    if (length > MAX_HASHED_BYTES) {
      throw new StoreException.Invalid(
          "one request hashes at most " + Sizes.format(MAX_HASHED_BYTES));
    }
    ByteArrayOutputStream hashes = new ByteArrayOutputStream();
    try (ChunkHasher hasher = new ChunkHasher(hashes)) {
      new ObjectReader(snapshot, Progress.NONE).read(object, offset, length, hasher);
    }
    return new ChunkHashes(
        Base64.getEncoder().encodeToString(hashes.toByteArray()), snapshot.io().bytesRead());
  }

  public String name() {
    return object.name();
  }
}
