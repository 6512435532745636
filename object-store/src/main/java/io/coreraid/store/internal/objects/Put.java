package io.coreraid.store.internal.objects;

import io.coreraid.blocks.internal.io.Digests;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.store.internal.bookings.Bookings;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.layout.Packer;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.versions.History;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Stores objects, replacing any of the same names. None is visible until {@link #commit}. */
public final class Put {
  /** Objects smaller than both this size and one row are packed end to end. */
  public static final int SMALL_BYTES = 1 << 20;

  /** The largest object whose MD5 is computed. MD5 is slower than the rest of a put. */
  private static final int MAX_HASHED_BYTES = 8 << 20;

  private final Transaction transaction;
  private final Catalog catalog;
  private final String bucket;
  private final GroupEditor editor;
  private final RowAllocator allocator;
  private final Packer packer;
  private final History history;
  private String chargedBucket;
  private long maxPackedBytes;
  private boolean grew;
  private long replaced;

  public Put(Transaction transaction, String bucket) throws IOException {
    this(transaction, new GroupEditor(transaction, Strategy.AUTO), bucket);
  }

  /** A put that shares its editor with other changes. */
  public Put(Transaction transaction, GroupEditor editor, String bucket) throws IOException {
    this.transaction = transaction;
    this.catalog = transaction.catalog();
    this.bucket = bucket;
    this.editor = editor;
    allocator = new RowAllocator(transaction, editor);
    packer = new Packer(allocator, catalog.settings(), RowAllocator.Sharing.PREFER_OWN);
    history = new History(transaction, editor, bucket);
    chargedBucket = bucket;
    catalog.ensureBucket(bucket, transaction.now());
  }

  /**
   * A put into the hidden bucket of unfinished uploads. Its bytes are checked against space
   * bookings as if written by {@code chargedBucket}, the upload's destination bucket.
   */
  public static Put staging(Transaction transaction, String chargedBucket) throws IOException {
    Put put = new Put(transaction, Catalog.UPLOADS);
    put.chargedBucket = chargedBucket;
    return put;
  }

  /** The metadata for content that a client has not described: its MD5, if it is small. */
  public Metadata describe(Content content) throws IOException {
    MessageDigest md5 = Digests.named("MD5");
    hash(content, 0, md5);
    return describe(content.size(), md5);
  }

  private Metadata describe(long size, MessageDigest md5) {
    return hashes(size) ? Metadata.hashed(md5) : Metadata.unhashed(transaction.random());
  }

  /** Hashes a part of an object, unless the object has proved too large for that. */
  private void hash(Content part, long offset, MessageDigest md5) throws IOException {
    if (part.size() > 0 && hashes(offset + part.size())) {
      byte[] bytes = new byte[(int) part.size()];
      part.read(0, ByteBuffer.wrap(bytes));
      md5.update(bytes);
    }
  }

  private boolean hashes(long size) {
    return isHashed(size) && !transaction.isDryRun();
  }

  /** Packs objects up to this size too, so that a few that arrive together fill a whole group. */
  public void packUpTo(long bytes) {
    maxPackedBytes = bytes;
  }

  public static boolean isHashed(long size) {
    return size <= MAX_HASHED_BYTES;
  }

  /**
   * Adds an object, and returns its lineage. Its name must not be used again before {@link #pack}.
   */
  public Lineage add(String name, Content content, Instant modified, int mode, Metadata metadata)
      throws IOException {
    Limits.checkSize(catalog.settings(), 0, content.size());
    Lineage lineage = vacate(name, content.size());
    place(
        content,
        spans ->
            catalog.putObject(
                bucket,
                new ObjectEntry(
                    name,
                    content.size(),
                    modified,
                    mode,
                    spans,
                    history.withDefaultLock(metadata),
                    lineage)));
    return lineage;
  }

  /**
   * Allocates rows for content. {@code placed} gets the spans by the end of the next {@link #pack}.
   */
  public void place(Content content, Pipeline.Receiver<List<Span>> placed) throws IOException {
    grew |= content.size() > 0;
    if (content.size() > 0
        && (content.size() < Math.min(SMALL_BYTES, catalog.settings().rowBytes())
            || content.size() <= Math.min(maxPackedBytes, catalog.settings().groupBytes() / 2))) {
      packer.add(content, placed);
    } else {
      placed.accept(allocator.place(content, 0, RowAllocator.Sharing.SHARE));
    }
  }

  /** Makes the commit check the bookings, because another user of the editor has taken space. */
  public void noteGrowth() {
    grew = true;
  }

  /** Adds all of a stream as an object, and returns its size. */
  public long add(String name, InputStream in, Progress progress) throws IOException {
    List<Span> spans = new ArrayList<>();
    long size = 0;
    MessageDigest md5 = Digests.named("MD5");
    Lineage lineage;
    try (StreamPiece first = new StreamPiece(catalog.settings());
        StreamPiece second = new StreamPiece(catalog.settings());
        Pipeline<Boolean> coding =
            new Pipeline<>(transaction.snapshot().environment().executor(), 1, done -> {})) {
      StreamPiece part = first;
      boolean more = part.fill(in, 0);
      lineage = vacate(name, part.size());
      grew |= part.size() > 0;
      while (part.size() > 0) {
        long length = part.size();
        Limits.checkSize(catalog.settings(), size, length);
        hash(part, size, md5);
        spans.addAll(
            allocator.place(
                part,
                size,
                size == 0 && !more ? RowAllocator.Sharing.SHARE : RowAllocator.Sharing.PREFER_OWN));
        // One part is encoded while the next is read, which may wait for its memory. This thread
        // must not use the catalog until the encoding has finished.
        StreamPiece coded = part;
        coding.submit(
            () -> {
              editor.flush();
              coded.close();
              return true;
            });
        size += length;
        part = coded == first ? second : first;
        more = more && part.fill(in, size);
        coding.finish();
        progress.advance(length);
      }
    }
    catalog.putObject(
        bucket,
        new ObjectEntry(
            name,
            size,
            transaction.now(),
            ObjectEntry.NO_MODE,
            spans,
            history.withDefaultLock(describe(size, md5)),
            lineage));
    return size;
  }

  /**
   * Allocates rows for content, and returns spans that start at {@code offset}, for an object that
   * the caller passes to {@link #attach}.
   */
  public List<Span> place(Content content, long offset, RowAllocator.Sharing sharing)
      throws IOException {
    grew |= content.size() > 0;
    return allocator.place(content, offset, sharing);
  }

  /**
   * Adds an object whose spans are already allocated and belong to no other object. Returns the
   * entry as stored.
   */
  public ObjectEntry attach(ObjectEntry object) throws IOException {
    Limits.checkSize(catalog.settings(), 0, object.size());
    Map<String, String> fields = new HashMap<>(object.metadata().fields());
    if (!chargedBucket.equals(bucket)) {
      fields.put(Metadata.TARGET_BUCKET, chargedBucket);
    }
    ObjectEntry stored =
        object
            .with(
                history.withDefaultLock(
                    new Metadata(
                        object.metadata().etag(), fields, object.metadata().userAttributes())))
            .with(vacate(object.name(), object.size()));
    catalog.putObject(bucket, stored);
    return stored;
  }

  /** Removes a piece or a part of an upload, and frees its bytes. */
  public void drop(ObjectEntry object) throws IOException {
    catalog.removeObject(Catalog.UPLOADS, object.name());
    editor.release(object.spans());
  }

  /** Gives rows to the small objects that were added, which puts them in the catalog. */
  public void pack() throws IOException {
    packer.flush();
  }

  /** Reads all content that was added and writes it to the nodes, without committing. */
  public void flush() throws IOException {
    pack();
    editor.flush();
  }

  public void commit() throws IOException {
    flush();
    if (grew) {
      new Bookings(transaction.snapshot()).requireSpaceFor(chargedBucket);
    }
    editor.commit();
  }

  /** How many of the added objects replaced an existing object. Directories are not counted. */
  public long replaced() {
    return replaced;
  }

  private Lineage vacate(String name, long size) throws IOException {
    Update.requireFileName(name, size);
    replaced += !name.endsWith("/") && catalog.findObject(bucket, name).isPresent() ? 1 : 0;
    return history.vacate(name);
  }
}
