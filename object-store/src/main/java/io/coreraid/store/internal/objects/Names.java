package io.coreraid.store.internal.objects;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.versions.History;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Operations on names: removing, moving and finding trees. */
public final class Names {
  /** The most objects that go into one commit of a tree, which bounds its memory. */
  public static final int BATCH_OBJECTS = 100_000;

  /** The number and total size of the objects in an operation. Directories are not counted. */
  public record Count(long objects, long bytes) {
    public static final Count NONE = new Count(0, 0);

    public Count plus(String name, long size) {
      return name.endsWith("/") ? this : new Count(objects + 1, bytes + size);
    }
  }

  /** What one commit removed, and whether the tree may have more. */
  record Removal(Count count, boolean more) {}

  private Names() {}

  /** What the names under a directory start with. The empty name is the whole bucket. */
  public static String prefix(String directory) {
    return directory.isEmpty() || directory.endsWith("/") ? directory : directory + "/";
  }

  /**
   * Returns the object with this name, or throws. If the name is a directory's, the error says so
   * and ends with {@code hint}.
   */
  public static ObjectEntry file(Catalog catalog, String bucket, String name, String hint)
      throws IOException {
    boolean found = !name.endsWith("/") && catalog.findObject(bucket, name).isPresent();
    if (!found && isTree(catalog, bucket, name)) {
      throw new StoreException.NotFound("'" + name + "' is a directory, not an object; " + hint);
    }
    return catalog.object(bucket, name);
  }

  public static boolean isTree(Catalog catalog, String bucket, String directory)
      throws IOException {
    return !first(catalog, bucket, prefix(directory), 1).isEmpty();
  }

  /**
   * Removes an object or a tree, in a transaction of its own for each {@link #BATCH_OBJECTS}
   * entries.
   */
  public static Count remove(
      OperationContext context, String bucket, String name, boolean recursive) throws IOException {
    Limits.checkBucket(bucket);
    String plain = Address.nameIn(name);
    return context.inSteps(
        steps -> {
          Removal last =
              steps.step(
                  transaction -> removeSome(transaction, bucket, plain, recursive, BATCH_OBJECTS));
          Count count = last.count;
          while (last.more) {
            last =
                steps.step(
                    transaction ->
                        isTree(transaction.catalog(), bucket, plain)
                            ? removeSome(transaction, bucket, plain, true, BATCH_OBJECTS)
                            : new Removal(Count.NONE, false));
            count = new Count(count.objects + last.count.objects, count.bytes + last.count.bytes);
          }
          return count;
        });
  }

  /**
   * Removes an object or an empty directory, and if {@code recursive} all that is under the name,
   * in one commit.
   */
  public static Count remove(Transaction transaction, String bucket, String name, boolean recursive)
      throws IOException {
    Removal removal = removeSome(transaction, bucket, name, recursive, Long.MAX_VALUE);
    transaction.commit();
    return removal.count;
  }

  static Removal removeSome(
      Transaction transaction, String bucket, String name, boolean recursive, long limit)
      throws IOException {
    Catalog catalog = transaction.catalog();
    Limits.checkName(name);
    GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
    History history = new History(transaction, editor, bucket);
    Count[] count = {Count.NONE};
    long[] entries = {0};
    Pipeline.Receiver<ObjectEntry> remove =
        object -> {
          history.delete(object.name());
          count[0] = count[0].plus(object.name(), object.size());
          entries[0]++;
        };
    Optional<ObjectEntry> exact =
        name.endsWith("/") ? Optional.empty() : catalog.findObject(bucket, name);
    List<ObjectEntry> under = first(catalog, bucket, prefix(name), 2);
    boolean emptyDirectory =
        exact.isEmpty() && under.size() == 1 && under.get(0).name().equals(prefix(name));
    if (under.isEmpty() || !(recursive || emptyDirectory)) {
      remove.accept(file(catalog, bucket, name, "add -r to remove all that is in it"));
    } else {
      catalog.claimPrefix(bucket, prefix(name));
      if (exact.isPresent()) {
        remove.accept(exact.get());
      }
      catalog.forEachObject(bucket, prefix(name), "", limit, remove);
    }
    editor.flushAndClearDeadRows();
    return new Removal(count[0], entries[0] >= limit);
  }

  /** Renames an object or a tree in a transaction of its own. */
  public static Count move(OperationContext context, String bucket, String from, String to)
      throws IOException {
    Limits.checkBucket(bucket);
    return context.change(
        transaction -> move(transaction, bucket, Address.nameIn(from), Address.nameIn(to)));
  }

  /**
   * Renames an object or a tree in one commit, and copies no block. An object replaces any object
   * of the new name, and keeps the last element of its name if it moves into a directory. A tree's
   * new name must be free.
   */
  public static Count move(Transaction transaction, String bucket, String from, String to)
      throws IOException {
    Catalog catalog = transaction.catalog();
    Limits.checkName(from);
    Limits.checkName(to);
    if (from.endsWith("/")
        || (catalog.findObject(bucket, from).isEmpty() && isTree(catalog, bucket, from))) {
      return moveTree(transaction, bucket, prefix(from), prefix(to));
    }
    ObjectEntry object = catalog.object(bucket, from);
    boolean into =
        to.endsWith("/")
            || (catalog.findObject(bucket, to).isEmpty() && isTree(catalog, bucket, to));
    String target = into ? prefix(to) + from.substring(from.lastIndexOf('/') + 1) : to;
    GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
    if (!target.equals(from)) {
      new History(transaction, editor, bucket).move(object, target);
    }
    editor.commit();
    return Count.NONE.plus(target, object.size());
  }

  private static Count moveTree(Transaction transaction, String bucket, String from, String to)
      throws IOException {
    Catalog catalog = transaction.catalog();
    if (!isTree(catalog, bucket, from)) {
      throw new StoreException.NotFound(
          "nothing under '" + from + "' in bucket " + bucket + "; see 'coreraid ls'");
    }
    if (to.startsWith(from)) {
      throw new StoreException.Invalid("cannot move '" + from + "' into itself");
    }
    String bare = to.substring(0, to.length() - 1);
    if (isTree(catalog, bucket, to)
        || (!bare.isEmpty() && catalog.findObject(bucket, bare).isPresent())) {
      throw new StoreException.Refused(
          "'" + bare + "' exists; give the directory a name that is free");
    }
    catalog.claimPrefix(bucket, from);
    catalog.claimPrefix(bucket, to);
    catalog.claimObject(bucket, bare);
    GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
    History history = new History(transaction, editor, bucket);
    Count[] count = {Count.NONE};
    long[] entries = {0};
    catalog.forEachObject(
        bucket,
        from,
        object -> {
          if (++entries[0] > BATCH_OBJECTS) {
            throw new StoreException.Invalid(
                "one mv takes at most "
                    + BATCH_OBJECTS
                    + " objects; move the directories under '"
                    + from
                    + "' one by one");
          }
          history.move(object, to + object.name().substring(from.length()));
          count[0] = count[0].plus(object.name(), object.size());
        });
    editor.commit();
    return count[0];
  }

  private static List<ObjectEntry> first(Catalog catalog, String bucket, String prefix, int limit)
      throws IOException {
    List<ObjectEntry> objects = new ArrayList<>();
    catalog.forEachObject(bucket, prefix, "", limit, objects::add);
    return objects;
  }
}
