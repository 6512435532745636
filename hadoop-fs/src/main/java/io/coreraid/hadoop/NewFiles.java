package io.coreraid.hadoop;

import io.coreraid.store.internal.objects.Names;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;

/**
 * The files that a file system has begun and the store has not yet heard of, since a small file is
 * made with its content in one commit. Each is made as soon as the same file system could tell the
 * difference. Thread-safe.
 */
final class NewFiles {
  private final Map<String, FileOutput> streams = new ConcurrentHashMap<>();

  void add(String name, FileOutput stream) {
    streams.put(name, stream);
  }

  void forget(String name) {
    streams.remove(name);
  }

  /** Makes those at or under a name, and returns whether there were any. */
  boolean createUnder(String name) {
    return create(file -> isWithin(file, name));
  }

  void createAtOrAbove(String name) {
    create(file -> isWithin(name, file));
  }

  void createAround(String name) {
    create(file -> isWithin(file, name) || isWithin(name, file));
  }

  private boolean create(Predicate<String> chosen) {
    List<FileOutput> due =
        streams.entrySet().stream()
            .filter(file -> chosen.test(file.getKey()))
            .map(Map.Entry::getValue)
            .toList();
    due.forEach(FileOutput::createNow);
    return !due.isEmpty();
  }

  private static boolean isWithin(String name, String directory) {
    return name.equals(directory) || name.startsWith(Names.prefix(directory));
  }
}
