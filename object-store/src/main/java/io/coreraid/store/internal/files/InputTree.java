package io.coreraid.store.internal.files;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Collection;
import java.util.function.Consumer;

/** Files and trees that are to be stored, and the names that they get. */
public interface InputTree {
  /** A file, or a directory if the name ends in a slash. */
  record Item(String name, Content content, Instant modified, int mode) {}

  /**
   * Passes every item to {@code check}, and then, if none is refused or unreadable, passes them all
   * to the receiver in order of name. Returns the number of skipped paths, and warns of each.
   *
   * @param excluded the store's own local directories, which are skipped
   */
  long walkChecked(
      Collection<Path> excluded,
      Consumer<String> warnings,
      Pipeline.Receiver<Item> check,
      Pipeline.Receiver<Item> receiver)
      throws IOException;
}
