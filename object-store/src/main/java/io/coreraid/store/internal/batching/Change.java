package io.coreraid.store.internal.batching;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.objects.UpdateMode;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A change to one object, for a {@link ChangeBatcher}. It holds no state, since it may be tried in
 * several transactions before one commits. Content must stay readable until the change has ended.
 */
public abstract sealed class Change<R> permits PutChange, WriteChange, DeleteChange {
  /** A precondition, checked inside the transaction. It throws to refuse the change. */
  public interface Condition {
    Condition NONE = catalog -> {};

    void check(Catalog catalog) throws IOException;
  }

  /** Says where a write goes, given the state before it. It throws to refuse the write. */
  public interface Offset {
    long in(Catalog catalog) throws IOException;
  }

  /** What a write did, with its share of the block I/O of its batch. */
  public record Written(
      Update.Result result,
      Metadata metadata,
      Lineage version,
      long bytesRead,
      long bytesWritten) {}

  /** A change that has passed its checks. */
  interface Prepared<R> {
    /** Makes the change in the batch. The result may be fetched once the batch has committed. */
    Supplier<R> apply() throws IOException;
  }

  final String bucket;
  final String name;
  final UpdateMode mode;

  /** The size of the new content. */
  final long bytes;

  Change(String bucket, String name, UpdateMode mode, long bytes) {
    this.bucket = bucket;
    this.name = name;
    this.mode = mode;
    this.bytes = bytes;
  }

  /** Stores an object. The result is the new version's lineage. */
  public static Change<Lineage> put(
      String bucket, String name, Content content, Metadata metadata, Condition condition) {
    return new PutChange(bucket, name, content, metadata, condition);
  }

  /** Overwrites or extends an object, from an offset that is not past its end. */
  public static Change<Written> write(
      String bucket, String name, UpdateMode mode, Offset offset, Content data) {
    return new WriteChange(bucket, name, mode, offset, data, true);
  }

  /** The change for an edit that writes or appends; empty for the other kinds. */
  public static Optional<Change<Written>> of(Edit edit, Content data) throws StoreException {
    if (edit.kind() == Edit.Kind.MATCH || edit.kind() == Edit.Kind.TRUNCATE) {
      return Optional.empty();
    }
    Address address = Address.of(edit.name());
    return Optional.of(
        new WriteChange(
            edit.bucket(),
            address.name(),
            UpdateMode.of(address.view(), edit.strategy()),
            catalog -> {
              long size = edit.requireObject(catalog).size();
              return edit.kind() == Edit.Kind.WRITE ? edit.offset() : size;
            },
            data,
            edit.kind() != Edit.Kind.CONTINUE));
  }

  /**
   * Deletes the current object, or erases the version {@code id}. The result is the deletion marker
   * that was made or the version that was erased, if any.
   */
  public static Change<Optional<Lineage>> delete(
      String bucket, String name, @Nullable String id, Condition condition) {
    return new DeleteChange(bucket, name, id, condition);
  }

  /**
   * Checks the preconditions, and claims the groups that the change is known to need. The object is
   * claimed already. It changes nothing, so the batch can go on if it throws.
   */
  abstract Prepared<R> prepare(Batch batch) throws IOException;
}
