package io.coreraid.store.internal.objects;

import static java.util.Objects.requireNonNull;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.schema.Doc;
import io.coreraid.store.internal.versions.ObjectLock;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * A change to a bucket as a file system.
 *
 * @param to the destination of a {@code RENAME}
 * @param force for {@code CREATE} and {@code RENAME}, to overwrite a file; for {@code DELETE}, to
 *     delete recursively
 * @param attributes for {@code MKDIRS}, {@code CREATE} and {@code SET}
 * @param content for {@code CREATE}
 * @param surroundings for {@code CREATE}, what a dry run found, and must still hold
 */
public record FileTreeChange(
    String bucket,
    Action action,
    String path,
    @Nullable String to,
    boolean force,
    FileAttributes attributes,
    Content content,
    @Nullable String surroundings) {
  /** What to do. */
  public enum Action {
    MKDIRS,
    CREATE,
    RENAME,
    DELETE,
    SET
  }

  /** The outcome. {@code etag} is the new file's after a successful {@code CREATE}, else null. */
  public record Result(
      FileTree.Answer answer,
      @Nullable String etag,
      @Doc("From a dry run of CREATE, for fs/create") @Nullable String surroundings) {}

  public Result run(OperationContext context) throws IOException {
    Limits.checkBucket(bucket);
    if (action == null
        || (action == Action.RENAME) != (to != null)
        || path.endsWith("/")
        || (to != null && to.endsWith("/"))) {
      throw new StoreException.Invalid(
          "give an action, paths with no final slash, and 'to' only for RENAME");
    }
    attributes.check();
    AtomicBoolean more = new AtomicBoolean();
    Transaction.Work<Result> work = transaction -> apply(transaction, () -> more.set(true));
    Result result = context.change(work);
    while (more.getAndSet(false) && !context.isDryRun()) {
      context.change(work);
    }
    return result;
  }

  private Result apply(Transaction transaction, Runnable ifMore) throws IOException {
    transaction.catalog().requireBucket(bucket);
    transaction.catalog().ensureBucket(bucket, transaction.now());
    FileTree tree = new FileTree(transaction.catalog(), bucket);
    // A random ETag, not the MD5 of empty content, so that a writer can tell its own new file from
    // another writer's.
    Metadata fresh = Metadata.unhashed(transaction.random());
    String found =
        action == Action.CREATE && transaction.isDryRun() ? tree.surroundingsOf(path) : null;
    if (surroundings != null && (force || tree.kindOf(path) == FileTree.Kind.NOTHING)) {
      tree.requireSurroundings(path, surroundings);
    }
    FileTree.Answer answer =
        switch (action) {
          case MKDIRS -> tree.mkdirs(transaction, path, attributes);
          case CREATE -> tree.create(transaction, path, force, content, fresh, attributes);
          case RENAME -> tree.rename(transaction, path, requireNonNull(to), force);
          case SET -> {
            transaction.catalog().claimObject(bucket, path);
            for (String name : path.isEmpty() ? List.<String>of() : List.of(path, path + "/")) {
              Optional<ObjectEntry> object = transaction.catalog().findObject(bucket, name);
              if (object.isPresent()) {
                ObjectLock.requireUnlocked(transaction.snapshot(), object.get(), false);
              }
            }
            yield tree.set(transaction, path, attributes);
          }
          case DELETE -> tree.delete(transaction, path, force, ifMore);
        };
    return new Result(
        answer,
        action == Action.CREATE && answer == FileTree.Answer.DONE ? fresh.etag() : null,
        found);
  }
}
