package io.coreraid.store.internal.batching;

import io.coreraid.store.internal.bookings.Bookings;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.store.internal.objects.UpdateMode;
import io.coreraid.store.internal.versions.VersionRule;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;

/** What the changes in one attempt at a transaction share. Not thread-safe. */
final class Batch {
  /** Thrown for a change that would free so much that the others should not wait for it. */
  static final class TooLarge extends RuntimeException {
    private static final long serialVersionUID = 1;

    TooLarge() {
      super(null, null, false, false);
    }
  }

  private final Transaction transaction;
  private final GroupEditor editor;
  private final boolean single;
  private final long maxFreedBytes;
  private final Map<String, Put> puts = new LinkedHashMap<>();

  /** Each bucket's names that were put, and may have no entry until they are packed. */
  private final Map<String, Set<String>> unpacked = new HashMap<>();

  private final Set<String> grownBuckets = new HashSet<>();
  private final List<Content> contents = new ArrayList<>();

  Batch(Transaction transaction, UpdateMode mode, boolean single, long maxFreedBytes) {
    this.transaction = transaction;
    this.editor = mode.newEditor(transaction);
    this.single = single;
    this.maxFreedBytes = maxFreedBytes;
  }

  Transaction transaction() {
    return transaction;
  }

  Catalog catalog() {
    return transaction.catalog();
  }

  GroupEditor editor() {
    return editor;
  }

  /** Whether the batch has only one change. */
  boolean isSingle() {
    return single;
  }

  /** Makes the catalog show any earlier put of this name. */
  void reveal(String bucket, String name) throws IOException {
    if (unpacked.getOrDefault(bucket, Set.of()).contains(name)) {
      unpacked.remove(bucket);
      Objects.requireNonNull(puts.get(bucket)).pack();
    }
  }

  void claimGroups(List<Span> spans) {
    spans.forEach(span -> catalog().claimGroup(span.group()));
  }

  /** Claims the groups of a name's current object, unless a version will keep its bytes. */
  void claimToFree(String bucket, String name) throws IOException {
    Optional<ObjectEntry> object = catalog().findObject(bucket, name);
    if (object.isPresent() && VersionRule.of(catalog(), bucket).state() != VersionRule.State.ON) {
      claimToFree(object);
    }
  }

  void claimToFree(Optional<ObjectEntry> version) {
    if (version.isPresent()) {
      if (version.get().ownBytes() > maxFreedBytes) {
        throw new TooLarge();
      }
      claimGroups(version.get().spans());
    }
  }

  Lineage put(String bucket, String name, Content content, Metadata metadata) throws IOException {
    Put put = puts.get(bucket);
    if (put == null) {
      put = new Put(transaction, editor, bucket);
      put.packUpTo(single ? 0 : ChangeBatcher.MAX_PUT_BYTES);
      puts.put(bucket, put);
    }
    unpacked.computeIfAbsent(bucket, key -> new HashSet<>()).add(name);
    wrote(bucket, content);
    return put.add(name, content, transaction.now(), ObjectEntry.NO_MODE, metadata);
  }

  void wrote(String bucket, Content content) {
    contents.add(content);
    if (content.size() > 0) {
      grownBuckets.add(bucket);
    }
  }

  /** Writes all blocks and makes the last checks, so that only the commit remains. */
  void finish() throws IOException {
    for (Put put : puts.values()) {
      put.pack();
    }
    editor.flush();
    for (Content content : contents) {
      content.requireUnchanged();
    }
    for (String bucket : grownBuckets) {
      new Bookings(transaction.snapshot()).requireSpaceFor(bucket);
    }
    editor.flushAndClearDeadRows();
  }

  void commit() throws IOException {
    transaction.commit();
    editor.divideIo();
  }
}
