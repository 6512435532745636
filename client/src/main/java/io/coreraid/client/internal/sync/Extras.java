package io.coreraid.client.internal.sync;

import io.coreraid.store.internal.files.StoredFile;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;

/** The stored objects that the source lacks, and which of them a sync deletes. */
final class Extras {
  private final Predicate<String> excluded;
  private final boolean delete;
  private final Map<String, StoredFile> candidates = new LinkedHashMap<>();
  private final Set<String> displaced = new HashSet<>();

  /** Names at and under which the source is not known. */
  private final Set<String> unknown = new HashSet<>();

  Extras(Predicate<String> excluded, boolean delete) {
    this.excluded = excluded;
    this.delete = delete;
  }

  void add(StoredFile extra) {
    candidates.put(extra.name(), extra);
  }

  /** Notes that a directory is in the place of a file, which then goes whatever was asked. */
  void displace(String name) {
    if (candidates.containsKey(name)) {
      displaced.add(name);
    }
  }

  /** Keeps what is stored at and under a name that the walk left out. */
  void spare(String name) {
    unknown.add(name);
  }

  /** What to delete. A directory stays if anything in it does. */
  List<StoredFile> toDelete() {
    Set<String> kept = new HashSet<>();
    for (String name : candidates.keySet()) {
      List<String> above = directoriesOf(name);
      if (!displaced.contains(name)
          && (!delete
              || excluded.test(name)
              || unknown.contains(name)
              || above.stream()
                  .anyMatch(
                      directory ->
                          unknown.contains(directory.substring(0, directory.length() - 1))))) {
        kept.add(name);
        kept.addAll(above);
      }
    }
    return candidates.values().stream().filter(extra -> !kept.contains(extra.name())).toList();
  }

  /** The name's beginnings that end in a slash. */
  private static List<String> directoriesOf(String name) {
    List<String> directories = new ArrayList<>();
    for (int slash = name.indexOf('/'); slash >= 0; slash = name.indexOf('/', slash + 1)) {
      directories.add(name.substring(0, slash + 1));
    }
    return directories;
  }
}
