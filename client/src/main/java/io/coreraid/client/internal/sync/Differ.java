package io.coreraid.client.internal.sync;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.client.internal.api.SyncApi;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.client.internal.backend.Totals;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.files.ChunkHasher;
import io.coreraid.store.internal.files.FileChange;
import io.coreraid.store.internal.files.FileScan;
import io.coreraid.store.internal.files.InputTree;
import io.coreraid.store.internal.files.SegmentDigests;
import io.coreraid.store.internal.files.StoredFile;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.update.internal.Content;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Finds the least change that makes an object equal to a file. It compares the stored digests of
 * segments first, and then the chunks of the segments that differ, which the store hashes. So
 * unchanged segments are not read from the nodes, and unchanged chunks never cross the network.
 */
final class Differ {
  /** A larger change goes to new rows, which needs no old bytes and no copy in memory. */
  private static final long MAX_PATCH_BYTES = 32 << 20;

  /** An object in more pieces than this is stored afresh. */
  private static final int MAX_PIECES = 100_000;

  private final Backend backend;
  private final String bucket;
  private final Totals totals;

  Differ(Backend backend, String bucket, Totals totals) {
    this.backend = backend;
    this.bucket = bucket;
    this.totals = totals;
  }

  /** A file as one pass found it. {@code comparable} is cut into the stored object's segments. */
  record Reading(FileScan scan, @Nullable String digests, SegmentDigests comparable) {}

  static Reading read(Content file, long storedBytes) throws IOException {
    SegmentDigests.Builder own =
        new SegmentDigests.Builder(SegmentDigests.segmentBytes(file.size()));
    SegmentDigests.Builder comparable =
        new SegmentDigests.Builder(SegmentDigests.segmentBytes(storedBytes));
    if (file.size() < SegmentDigests.MIN_FILE_BYTES) {
      return new Reading(FileScan.of(file, BulkOutput.NOWHERE), null, comparable.build());
    }
    FileScan scan;
    try (ChunkHasher hasher =
        new ChunkHasher(
            new BulkOutput() {
              @Override
              public void write(ByteBuffer hash) {
                own.write(hash);
                comparable.write(hash);
              }
            })) {
      scan = FileScan.of(file, hasher);
    }
    return new Reading(scan, own.build().toString(), comparable.build());
  }

  /** The change for a file that has been read; empty if the object is equal to it in everything. */
  Optional<FileChange> compare(InputTree.Item item, Reading reading, StoredFile stored)
      throws IOException {
    ObjectSummary file = item.object();
    Intervals whole = Intervals.of(0, file.size());
    Intervals differing =
        whole.minus(sameParts(item, reading, stored)).coarsened(FileScan.MAX_PIECES);
    if (differing.isEmpty() && file.size() == stored.object().size()) {
      return describe(file, stored, reading.digests);
    }
    if (stored.pieces() + 2 * differing.all().size() > MAX_PIECES) {
      differing = whole;
    }
    Intervals data = differing.intersect(reading.scan.data());
    boolean small =
        data.bytes() <= Math.min(MAX_PATCH_BYTES, file.size() / 2) && !differing.equals(whole);
    return Optional.of(
        new FileChange(
            small ? FileChange.Kind.PATCH : FileChange.Kind.SPLICE,
            file,
            data,
            whole.minus(reading.scan.data()),
            stored.etag(),
            reading.scan.md5(),
            reading.digests,
            null));
  }

  /**
   * The change for a file whose content is stored already; empty if none is needed. A new time
   * alone makes no version of a file, so that copies do not push out real versions.
   */
  static Optional<FileChange> describe(
      ObjectSummary file, StoredFile stored, @Nullable String digests) {
    ObjectSummary old = stored.object();
    if (old.equals(file) && (digests == null || digests.equals(stored.digests()))) {
      return Optional.empty();
    }
    boolean plain = !file.isDirectory() && file.link() == null;
    boolean sameVersion =
        hasSameAttributes(file, old) && (plain || old.modified().equals(file.modified()));
    return Optional.of(
        new FileChange(
            sameVersion ? FileChange.Kind.AMEND : FileChange.Kind.PATCH,
            file,
            Intervals.NONE,
            Intervals.NONE,
            stored.etag(),
            stored.etag(),
            digests,
            null));
  }

  /** An object that did not come from a sync has no owners, and takes the file's as it is. */
  private static boolean hasSameAttributes(ObjectSummary file, ObjectSummary old) {
    return file.mode() == old.mode()
        && (old.unix() == null ? file.link() == null : old.unix().equals(file.unix()));
  }

  private Intervals sameParts(InputTree.Item item, Reading reading, StoredFile stored)
      throws IOException {
    long size = item.object().size();
    long common = Math.min(size, stored.object().size());
    if (size == stored.object().size() && stored.etag().equals(reading.scan.md5())) {
      return Intervals.of(0, size);
    }
    if (size < SegmentDigests.MIN_FILE_BYTES && !stored.etag().contains("-")) {
      return Intervals.NONE;
    }
    Intervals same =
        Optional.ofNullable(stored.digests())
            .flatMap(text -> SegmentDigests.parse(text, stored.object().size()))
            .map(reading.comparable::sameAs)
            .orElse(Intervals.NONE);
    List<Intervals.Interval> found = new ArrayList<>(same.all());
    for (Intervals.Interval open : Intervals.of(0, common).minus(same).all()) {
      for (long at = open.from(); at < open.to(); at += StoredFile.MAX_HASHED_BYTES) {
        long length = Math.min(StoredFile.MAX_HASHED_BYTES, open.to() - at);
        found.addAll(sameChunks(item.content(), stored, at, length).all());
      }
    }
    return Intervals.union(found.stream()).intersect(Intervals.of(0, common));
  }

  /**
   * Bytes that cannot be read, on either side, count as different. The write then finds out why.
   */
  private Intervals sameChunks(Content file, StoredFile stored, long offset, long length)
      throws IOException {
    StoredFile.ChunkHashes theirs;
    try {
      theirs =
          backend.query(
              new SyncApi.HashChunks(bucket, stored.name(), stored.etag(), offset, length));
    } catch (StoreException.DataLoss | StoreException.NotFound | StoreException.Refused e) {
      return Intervals.NONE;
    }
    totals.addBytesRead(theirs.bytesRead());
    ByteArrayOutputStream ours = new ByteArrayOutputStream();
    try (ChunkHasher hasher = new ChunkHasher(ours)) {
      file.slice(offset, length).writeTo(hasher);
    } catch (IOException e) {
      return Intervals.NONE;
    }
    return SegmentDigests.equalUnits(
        ours.toByteArray(),
        Base64.getDecoder().decode(theirs.hashes()),
        offset,
        Checksums.CHUNK_BYTES);
  }
}
