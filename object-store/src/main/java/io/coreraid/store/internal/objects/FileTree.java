package io.coreraid.store.internal.objects;

import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Transaction;
import java.io.IOException;
import java.util.List;

/**
 * A bucket as a file system, by HDFS's rules. A directory exists if any name lies under it. Before
 * a child is moved or deleted, its directory is given an entry of its own, so that the directory
 * outlasts its last child. Each change is one commit, but for the deletion of a very large
 * directory.
 */
public record FileTree(Catalog catalog, String bucket) {
  /** What a path names. The empty path is the bucket. */
  public enum Kind {
    FILE,
    DIRECTORY,
    NOTHING
  }

  /** How a change went. Unless it is {@code DONE}, nothing changed. */
  public enum Answer {
    DONE,
    NOT_FOUND,
    EXISTS,
    PARENT_IS_A_FILE,
    NOT_EMPTY,
    INTO_ITSELF
  }

  public Kind kindOf(String path) throws IOException {
    if (!path.isEmpty() && catalog.findObject(bucket, path).isPresent()) {
      return Kind.FILE;
    }
    return path.isEmpty() || Names.isTree(catalog, bucket, path) ? Kind.DIRECTORY : Kind.NOTHING;
  }

  public Answer mkdirs(Transaction transaction, String path) throws IOException {
    Kind kind = kindOf(path);
    if (kind != Kind.NOTHING) {
      return kind == Kind.FILE ? Answer.EXISTS : Answer.DONE;
    }
    if (hasAFileAbove(path)) {
      return Answer.PARENT_IS_A_FILE;
    }
    createDirectoryEntries(transaction, path);
    transaction.commit();
    return Answer.DONE;
  }

  /** Makes an empty file, and the directories that lead to it. */
  public Answer create(Transaction transaction, String path, boolean overwrite, Metadata metadata)
      throws IOException {
    Kind kind = kindOf(path);
    if (kind == Kind.DIRECTORY || (kind == Kind.FILE && !overwrite)) {
      return Answer.EXISTS;
    }
    if (hasAFileAbove(path)) {
      return Answer.PARENT_IS_A_FILE;
    }
    // Conflict with any concurrent transaction that makes a directory of the same name.
    catalog.claimObject(bucket, path + "/");
    createDirectoryEntries(transaction, parentOf(path));
    Put put = new Put(transaction, bucket);
    put.attach(
        new ObjectEntry(path, 0, transaction.now(), ObjectEntry.NO_MODE, List.of(), metadata));
    put.commit();
    return Answer.DONE;
  }

  /** Moves into {@code to} if that is a directory, and never replaces anything. */
  public Answer rename(Transaction transaction, String from, String to) throws IOException {
    Kind kind = kindOf(from);
    String target =
        kindOf(to) == Kind.DIRECTORY
            ? Names.prefix(to) + from.substring(from.lastIndexOf('/') + 1)
            : to;
    if (kind == Kind.NOTHING || kindOf(parentOf(target)) != Kind.DIRECTORY) {
      return Answer.NOT_FOUND;
    }
    if (target.startsWith(Names.prefix(from))) {
      return Answer.INTO_ITSELF;
    }
    if (kindOf(target) != Kind.NOTHING) {
      return target.equals(from) ? Answer.DONE : Answer.EXISTS;
    }
    catalog.claimObject(bucket, target + "/");
    createDirectoryEntries(transaction, parentOf(from));
    Names.move(transaction, bucket, from, target);
    return Answer.DONE;
  }

  /**
   * Deletes up to {@link Names#BATCH_OBJECTS} entries, and runs {@code ifMore} if some may be left.
   */
  public Answer delete(Transaction transaction, String path, boolean recursive, Runnable ifMore)
      throws IOException {
    Kind kind = kindOf(path);
    if (kind == Kind.NOTHING || path.isEmpty()) {
      return Answer.NOT_FOUND;
    }
    boolean[] filled = {false};
    catalog.forEachObject(bucket, path + "/", path + "/", 1, child -> filled[0] = true);
    if (kind == Kind.DIRECTORY && filled[0] && !recursive) {
      return Answer.NOT_EMPTY;
    }
    createDirectoryEntries(transaction, parentOf(path));
    Names.Removal removal =
        Names.removeSome(transaction, bucket, path, kind == Kind.DIRECTORY, Names.BATCH_OBJECTS);
    transaction.commit();
    if (removal.more()) {
      ifMore.run();
    }
    return Answer.DONE;
  }

  private boolean hasAFileAbove(String path) throws IOException {
    String parent = parentOf(path);
    return !parent.isEmpty()
        && (catalog.findObject(bucket, parent).isPresent() || hasAFileAbove(parent));
  }

  /** Creates the missing entries for a directory and its ancestors. */
  private void createDirectoryEntries(Transaction transaction, String directory)
      throws IOException {
    for (String path = directory; !path.isEmpty(); path = parentOf(path)) {
      if (catalog.findObject(bucket, path + "/").isEmpty()) {
        new Put(transaction, bucket)
            .attach(
                new ObjectEntry(
                    path + "/",
                    0,
                    transaction.now(),
                    ObjectEntry.NO_MODE,
                    List.of(),
                    Metadata.hashed(new byte[0])));
      }
    }
  }

  private static String parentOf(String path) {
    return path.substring(0, Math.max(0, path.lastIndexOf('/')));
  }
}
