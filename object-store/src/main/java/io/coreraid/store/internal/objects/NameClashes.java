package io.coreraid.store.internal.objects;

import io.coreraid.store.internal.catalog.ObjectEntry;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Finds the names that are both a file and a directory, which a store allows and a file system does
 * not. Whichever was stored last hides the other.
 */
final class NameClashes {
  private record File(String name, long begun) {}

  /** The files whose names begin the last name that was noted. */
  private final Deque<File> open = new ArrayDeque<>();

  private final Map<String, Boolean> directoryIsNewer = new LinkedHashMap<>();

  /** Takes every object of a tree, in the order of their names. */
  void note(ObjectEntry object) {
    String name = object.name();
    while (!open.isEmpty() && !name.startsWith(open.peek().name)) {
      open.pop();
    }
    for (File file : open) {
      if (name.charAt(file.name.length()) == '/') {
        directoryIsNewer.merge(
            file.name, object.lineage().begun() > file.begun, Boolean::logicalOr);
      }
    }
    if (!object.isDirectory()) {
      open.push(new File(name, object.lineage().begun()));
    }
  }

  void warn(Consumer<String> warnings) {
    directoryIsNewer.forEach(
        (name, directory) ->
            warnings.accept(
                "'"
                    + name
                    + "' is both a file and a directory; left out the "
                    + (directory ? "file" : "directory")
                    + ", which is older"));
  }

  boolean hides(String name) {
    if (directoryIsNewer.isEmpty()) {
      return false;
    }
    for (int slash = name.indexOf('/'); slash >= 0; slash = name.indexOf('/', slash + 1)) {
      if (!directoryIsNewer.getOrDefault(name.substring(0, slash), true)) {
        return true;
      }
    }
    return directoryIsNewer.getOrDefault(name, false);
  }
}
