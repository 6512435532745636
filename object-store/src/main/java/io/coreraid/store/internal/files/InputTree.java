package io.coreraid.store.internal.files;

import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Collection;

/** Files and trees that are to be stored, and the names that they get. */
public interface InputTree {
  /** A file, a symbolic link, or a directory if the name ends in a slash. */
  record Item(ObjectSummary object, Content content) {
    public String name() {
      return object.name();
    }
  }

  /** Takes a tree's entries. An entry that is left out is named without a final slash. */
  interface Visitor {
    void item(Item item) throws IOException;

    /** An entry of a kind that is not stored. */
    default void skipped(String name, String warning) {}

    /** An entry that cannot be read or named. Nothing under it is visited. */
    default void failed(String name, IOException failure) {}
  }

  /**
   * Visits every entry, and each directory before what it holds.
   *
   * @param own the store's own local directories, which are skipped
   */
  void walk(Collection<Path> own, Visitor visitor) throws IOException;
}
