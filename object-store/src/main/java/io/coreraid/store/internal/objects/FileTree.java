package io.coreraid.store.internal.objects;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A bucket as a file system, by HDFS's rules. A directory exists if any name lies under it. Before
 * a child is moved or deleted, its directory is given an entry of its own, so that the directory
 * outlasts its last child. Each change is one commit, but for the deletion of a very large
 * directory.
 */
public record FileTree(Catalog catalog, String bucket) {
  private static final Pattern SURROUNDINGS = Pattern.compile("(\\d{1,4}):(.*)");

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

  /**
   * What a file that is made later must not find changed: the depth of its nearest directory that
   * exists, and the ETag of any file that it replaces.
   */
  String surroundingsOf(String path) throws IOException {
    String directory = parentOf(path);
    while (kindOf(directory) != Kind.DIRECTORY) {
      directory = parentOf(directory);
    }
    return directory.length() + ":" + etagOf(path);
  }

  void requireSurroundings(String path, String seen) throws IOException {
    Matcher parts = SURROUNDINGS.matcher(seen);
    if (!parts.matches()
        || kindOf(path.substring(0, Math.min(path.length(), Integer.parseInt(parts.group(1)))))
            != Kind.DIRECTORY
        || !etagOf(path).equals(parts.group(2))) {
      throw new StoreException.Refused(
          "'" + path + "' or its directory has been changed or replaced since it was opened");
    }
  }

  private String etagOf(String path) throws IOException {
    return catalog.findObject(bucket, path).map(file -> file.metadata().etag()).orElse("");
  }

  /** The attributes of a directory, which has none unless it has an entry. */
  public FileAttributes attributesOf(String directory) throws IOException {
    return directory.isEmpty()
        ? FileAttributes.NONE
        : catalog
            .findObject(bucket, directory + "/")
            .map(FileAttributes::of)
            .orElse(FileAttributes.NONE);
  }

  public Answer mkdirs(Transaction transaction, String path, FileAttributes attributes)
      throws IOException {
    Kind kind = kindOf(path);
    if (kind != Kind.NOTHING) {
      return kind == Kind.FILE ? Answer.EXISTS : Answer.DONE;
    }
    if (hasAFileAbove(path)) {
      return Answer.PARENT_IS_A_FILE;
    }
    createEntry(
        transaction,
        path,
        attributes.in(createDirectoryEntries(transaction, parentOf(path), attributes)));
    transaction.commit();
    return Answer.DONE;
  }

  /** Changes attributes, and makes no new version. */
  public Answer set(Transaction transaction, String path, FileAttributes attributes)
      throws IOException {
    Kind kind = kindOf(path);
    if (kind == Kind.NOTHING) {
      return Answer.NOT_FOUND;
    }
    if (path.isEmpty()) {
      throw new StoreException.Refused("a bucket itself has no owner, mode or times");
    }
    String name = kind == Kind.FILE ? path : path + "/";
    catalog.claimObject(bucket, name);
    if (kind == Kind.DIRECTORY) {
      createDirectoryEntries(transaction, path, FileAttributes.NONE);
    }
    catalog.putObject(bucket, attributes.applyTo(catalog.object(bucket, name)));
    transaction.commit();
    return Answer.DONE;
  }

  /** Makes a file, and the directories that lead to it. */
  public Answer create(
      Transaction transaction,
      String path,
      boolean overwrite,
      Content content,
      Metadata metadata,
      FileAttributes attributes)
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
    FileAttributes parent = createDirectoryEntries(transaction, parentOf(path), attributes);
    ObjectEntry file =
        attributes
            .in(parent)
            .applyTo(
                new ObjectEntry(
                    path, 0, transaction.now(), ObjectEntry.NO_MODE, List.of(), metadata));
    Put put = new Put(transaction, bucket);
    put.add(path, content, file.modified(), file.mode(), file.metadata());
    put.commit();
    return Answer.DONE;
  }

  /**
   * Moves into {@code to} if that is a directory. With {@code overwrite} a file replaces a file,
   * and otherwise nothing is replaced.
   */
  public Answer rename(Transaction transaction, String from, String to, boolean overwrite)
      throws IOException {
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
    Kind there = kindOf(target);
    if (there != Kind.NOTHING && !(overwrite && kind == Kind.FILE && there == Kind.FILE)) {
      return target.equals(from) ? Answer.DONE : Answer.EXISTS;
    }
    catalog.claimObject(bucket, target + "/");
    createDirectoryEntries(transaction, parentOf(from), FileAttributes.NONE);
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
    createDirectoryEntries(transaction, parentOf(path), FileAttributes.NONE);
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

  /**
   * Creates the missing entries for a directory and its ancestors, on the way to a {@code child},
   * and returns the directory's attributes.
   */
  private FileAttributes createDirectoryEntries(
      Transaction transaction, String directory, FileAttributes child) throws IOException {
    if (!directory.isEmpty()) {
      FileAttributes parent = createDirectoryEntries(transaction, parentOf(directory), child);
      if (catalog.findObject(bucket, directory + "/").isEmpty()) {
        createEntry(transaction, directory, child.onTheWayFrom(parent));
      }
    }
    return attributesOf(directory);
  }

  private void createEntry(Transaction transaction, String directory, FileAttributes attributes)
      throws IOException {
    new Put(transaction, bucket)
        .attach(
            attributes.applyTo(
                new ObjectEntry(
                    directory + "/",
                    0,
                    transaction.now(),
                    ObjectEntry.NO_MODE,
                    List.of(),
                    Metadata.hashed(new byte[0]))));
  }

  private static String parentOf(String path) {
    return path.substring(0, Math.max(0, path.lastIndexOf('/')));
  }
}
