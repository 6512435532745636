package io.coreraid.cli;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;

/** A directory that changes at random: contents, holes, links, modes, owners, names and kinds. */
record RandomTree(Path root, Random random) {
  /** Their order differs as names and as paths, since '.' and '-' sort before '/'. */
  private static final List<String> NAMES = List.of("a", "a.b", "a-", "a0", "é", "\uFB01", "😀");

  /** Each path with its kind, content, mode, owners and time. */
  static SortedMap<String, String> describe(Path root) throws IOException {
    SortedMap<String, String> found = new TreeMap<>();
    for (Path path : all(root)) {
      Map<String, Object> stat = Files.readAttributes(path, "unix:mode,uid,gid", NOFOLLOW_LINKS);
      String content =
          Files.isSymbolicLink(path)
              ? Files.readSymbolicLink(path).toString()
              : Files.isDirectory(path)
                  ? ""
                  : Files.size(path) + " " + Arrays.hashCode(Files.readAllBytes(path));
      Instant time = Files.getLastModifiedTime(path, NOFOLLOW_LINKS).toInstant();
      found.put(
          root.relativize(path).toString(),
          content + " " + new TreeMap<>(stat) + " " + time.truncatedTo(ChronoUnit.MICROS));
    }
    return found;
  }

  void change(int count) throws IOException {
    for (int i = 0; i < count; i++) {
      List<Path> paths = all(root);
      List<Path> directories =
          paths.stream().filter(path -> Files.isDirectory(path, NOFOLLOW_LINKS)).toList();
      List<Path> files =
          paths.stream().filter(path -> Files.isRegularFile(path, NOFOLLOW_LINKS)).toList();
      Path place = pick(directories).resolve(pick(NAMES));
      int choice = random.nextInt(10);
      if (choice < 5 || files.isEmpty()) {
        replace(place);
      } else if (choice < 8) {
        edit(pick(files));
      } else if (choice == 8) {
        Path moved = pick(paths);
        if (!place.startsWith(moved) && !Files.exists(place, NOFOLLOW_LINKS)) {
          Files.move(moved, place);
        }
      } else {
        chmodAndChown(pick(random.nextBoolean() ? files : directories));
      }
    }
  }

  private void replace(Path place) throws IOException {
    if (Files.exists(place, NOFOLLOW_LINKS)) {
      List<Path> old = new ArrayList<>(all(place));
      Collections.reverse(old);
      for (Path path : old) {
        Files.delete(path);
      }
    }
    switch (random.nextInt(8)) {
      case 0 -> Files.createSymbolicLink(place, Path.of(pick(List.of("a", "../a.b", "/nowhere"))));
      case 1, 2 -> Files.createDirectory(place);
      case 3 -> {}
      default -> {
        Files.write(place, bytes(random.nextInt(pick(List.of(1, 3000, 900_000)))));
        stamp(place);
      }
    }
  }

  private void edit(Path path) throws IOException {
    try (RandomAccessFile file = new RandomAccessFile(path.toFile(), "rw")) {
      int length = 1 + random.nextInt(pick(List.of(100, 200_000)));
      file.seek(random.nextLong(file.length() + pick(List.of(1, 300_000))));
      if (random.nextInt(4) == 0) {
        file.setLength(file.getFilePointer());
        file.write(random.nextInt());
        file.setLength(file.length() + pick(List.of(0, length)));
      } else {
        file.write(random.nextInt(3) == 0 ? new byte[length + 20] : bytes(length + 20));
      }
    }
    stamp(path);
    // Zeros over zeros change only the time, which makes no version.
    int mode = (int) Files.getAttribute(path, "unix:mode");
    Files.setAttribute(path, "unix:mode", (mode & 07700) | ((mode + 1) & 077));
  }

  private void chmodAndChown(Path path) throws IOException {
    if (Files.getAttribute(Path.of("/proc/self"), "unix:uid").equals(0)) {
      Files.setAttribute(path, "unix:uid", pick(List.of(0, 1, 54_321)));
      Files.setAttribute(path, "unix:gid", pick(List.of(0, 2, 54_322)));
    }
    Files.setAttribute(path, "unix:mode", random.nextInt(010000) | 0700);
  }

  /** The file system's own clock may not have moved since the last sync. */
  private void stamp(Path file) throws IOException {
    Files.setLastModifiedTime(
        file,
        FileTime.from(Instant.ofEpochSecond(random.nextInt(1 << 30), random.nextInt(1 << 29))));
  }

  private byte[] bytes(int length) {
    byte[] bytes = new byte[length];
    random.nextBytes(bytes);
    return bytes;
  }

  private <T> T pick(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }

  private static List<Path> all(Path root) throws IOException {
    try (Stream<Path> paths = Files.walk(root)) {
      return paths.sorted().toList();
    }
  }
}
