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
   * Looks over all items with {@code check}, and only if none is refused or unreadable, gives them
   * to the receiver in order of name. Returns how many paths were skipped, with a warning each.
   *
   * @param excluded local directories that are the store's own
   */
  long walkChecked(
      Collection<Path> excluded,
      Consumer<String> warnings,
      Pipeline.Receiver<Item> check,
      Pipeline.Receiver<Item> receiver)
      throws IOException;
}
