package io.coreraid.store.internal.objects;

import static java.util.Objects.requireNonNull;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Transaction;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * A change to a bucket as a file system.
 *
 * @param to the destination of a {@code RENAME}
 * @param force for {@code CREATE}, to overwrite; for {@code DELETE}, to delete recursively
 */
public record FileTreeChange(
    String bucket, Action action, String path, @Nullable String to, boolean force) {
  /** What to do. */
  public enum Action {
    MKDIRS,
    CREATE,
    RENAME,
    DELETE
  }

  /** The outcome. {@code etag} is the new file's after a successful {@code CREATE}, else null. */
  public record Result(FileTree.Answer answer, @Nullable String etag) {}

  public Result run(OperationContext context) throws IOException {
    Limits.checkBucket(bucket);
    if (action == null
        || (action == Action.RENAME) != (to != null)
        || path.endsWith("/")
        || (to != null && to.endsWith("/"))) {
      throw new StoreException.Invalid(
          "give an action, paths with no final slash, and 'to' only for RENAME");
    }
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
    FileTree.Answer answer =
        switch (action) {
          case MKDIRS -> tree.mkdirs(transaction, path);
          case CREATE -> tree.create(transaction, path, force, fresh);
          case RENAME -> tree.rename(transaction, path, requireNonNull(to));
          case DELETE -> tree.delete(transaction, path, force, ifMore);
        };
    return new Result(
        answer, action == Action.CREATE && answer == FileTree.Answer.DONE ? fresh.etag() : null);
  }
}
