package io.coreraid.store.internal.objects;

import static java.util.Objects.requireNonNull;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Transaction;
import java.io.IOException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A change to a bucket as a file system.
 *
 * @param to where {@code RENAME} moves it
 * @param force for {@code CREATE}, to overwrite; for {@code DELETE}, to take all that is in it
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

  /** {@code etag} is that of a file that was made. */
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
    // A directory must not gain files while it moves or goes. It may become one at any moment.
    Optional<Result> beside =
        context.change(
            transaction ->
                needsQuiet(transaction) ? Optional.empty() : Optional.of(apply(transaction)));
    return beside.isPresent() ? beside.get() : context.changeAlone(this::apply);
  }

  private boolean needsQuiet(Transaction transaction) throws IOException {
    return (action == Action.RENAME || action == Action.DELETE)
        && new FileTree(transaction.catalog(), bucket).kindOf(path) == FileTree.Kind.DIRECTORY;
  }

  private Result apply(Transaction transaction) throws IOException {
    transaction.catalog().requireBucket(bucket);
    transaction.catalog().ensureBucket(bucket, transaction.now());
    FileTree tree = new FileTree(transaction.catalog(), bucket);
    // Not the MD5 of nothing, so that a writer can tell its own new file from another's.
    Metadata fresh = Metadata.unhashed(transaction.random());
    FileTree.Answer answer =
        switch (action) {
          case MKDIRS -> tree.mkdirs(transaction, path);
          case CREATE -> tree.create(transaction, path, force, fresh);
          case RENAME -> tree.rename(transaction, path, requireNonNull(to));
          case DELETE -> tree.delete(transaction, path, force);
        };
    return new Result(
        answer, action == Action.CREATE && answer == FileTree.Answer.DONE ? fresh.etag() : null);
  }
}
