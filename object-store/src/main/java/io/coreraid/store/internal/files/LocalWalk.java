package io.coreraid.store.internal.files;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.objects.UnixAttributes;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * One walk of local trees. An entry that cannot be examined is reported before any of its siblings
 * is visited, and a directory that cannot be listed is reported in its place.
 */
final class LocalWalk {
  private static final String STAT = "unix:mode,size,lastModifiedTime,uid,gid";
  private static final int TYPE = 0170000;
  private static final int DIRECTORY = 0040000;
  private static final int FILE = 0100000;
  private static final int LINK = 0120000;

  /** The name of a directory ends in a slash. */
  private record Found(
      String name, Path path, int mode, long size, Instant modified, int uid, int gid) {}

  private final Set<Object> ownKeys = new HashSet<>();
  private final boolean exact;
  private final Predicate<String> excluded;
  private final InputTree.Visitor visitor;
  private final Map<Integer, Optional<String>> owners = new HashMap<>();
  private final Map<Integer, Optional<String>> groups = new HashMap<>();

  /** An {@code exact} walk gives symbolic links and owners too. */
  LocalWalk(
      Collection<Path> own, boolean exact, Predicate<String> excluded, InputTree.Visitor visitor)
      throws IOException {
    this.exact = exact;
    this.excluded = excluded;
    this.visitor = visitor;
    for (Path path : own) {
      if (Files.isDirectory(path)) {
        ownKeys.add(Files.readAttributes(path, BasicFileAttributes.class).fileKey());
      }
    }
  }

  void run(Map<String, Path> roots) throws IOException {
    for (Map.Entry<String, Path> root : roots.entrySet()) {
      visit(root.getKey(), stat(root.getKey(), root.getValue()));
    }
  }

  /**
   * Refuses a path that is not UTF-8. Its bad bytes decode to U+FFFD, so an export could not
   * restore the original name.
   */
  static void requireText(Path path) throws StoreException {
    if (!isText(path)) {
      throw new StoreException.Invalid(
          "the name of " + path + " is not UTF-8; rename it, for example with convmv");
    }
  }

  private static boolean isText(Path path) {
    return path.toString().indexOf('\uFFFD') < 0 || Path.of(path.toString()).equals(path);
  }

  private void visit(String name, Found found) throws IOException {
    InputTree.Item item;
    List<Path> children = List.of();
    try {
      Optional<String> unwanted = whyUnwanted(found);
      if (unwanted.isPresent()) {
        visitor.skipped(name, "skipped " + found.path + ": " + unwanted.get());
        return;
      }
      item = describe(found);
      if (item.object().isDirectory()) {
        children = list(found.path);
      }
    } catch (IOException e) {
      visitor.failed(name, e);
      return;
    }
    visitor.item(item);
    for (Found child : stat(found.name, children)) {
      visit(
          child.name.endsWith("/") ? child.name.substring(0, child.name.length() - 1) : child.name,
          child);
    }
  }

  private Optional<String> whyUnwanted(Found found) throws IOException {
    return switch (found.mode & TYPE) {
      case FILE -> Optional.empty();
      case LINK ->
          exact ? Optional.empty() : Optional.of("a symbolic link; 'coreraid sync' keeps those");
      case DIRECTORY ->
          ownKeys.contains(Files.readAttributes(found.path, BasicFileAttributes.class).fileKey())
              ? Optional.of("part of the store itself")
              : Optional.empty();
      default -> Optional.of("a special file");
    };
  }

  private InputTree.Item describe(Found found) throws IOException {
    requireText(found.path);
    Limits.checkName(found.name);
    Content content =
        (found.mode & TYPE) == FILE
            ? new LocalFile(found.path, found.size, found.modified)
            : Content.zeros(0);
    UnixAttributes unix =
        exact
            ? new UnixAttributes(
                found.uid,
                found.gid,
                nameOf(owners, found.uid, found.path, "unix:owner"),
                nameOf(groups, found.gid, found.path, "unix:group"),
                found.mode & UnixAttributes.SPECIAL,
                (found.mode & TYPE) == LINK ? targetOf(found.path) : null)
            : null;
    return new InputTree.Item(
        new ObjectSummary(found.name, content.size(), found.modified, found.mode & 0777, unix),
        content);
  }

  private static String targetOf(Path link) throws IOException {
    Path target = Files.readSymbolicLink(link);
    if (!isText(target)) {
      throw new StoreException.Invalid("the target of " + link + " is not UTF-8");
    }
    return target.toString();
  }

  /** The name of a file's owner or group; null if the id has none. */
  private static @Nullable String nameOf(
      Map<Integer, Optional<String>> known, int id, Path file, String attribute)
      throws IOException {
    Optional<String> name = known.get(id);
    if (name == null) {
      // The JDK gives the number for an id that has no name.
      name =
          Optional.of(Files.getAttribute(file, attribute, NOFOLLOW_LINKS).toString())
              .filter(text -> !text.matches("-?\\d*"));
      known.put(id, name);
    }
    return name.orElse(null);
  }

  private static List<Path> list(Path directory) throws IOException {
    List<Path> children = new ArrayList<>();
    try (DirectoryStream<Path> stream = Files.newDirectoryStream(directory)) {
      stream.forEach(children::add);
    } catch (DirectoryIteratorException e) {
      throw requireNonNull(e.getCause());
    }
    return children;
  }

  private List<Found> stat(String directory, List<Path> children) {
    List<Found> found = new ArrayList<>();
    for (Path child : children) {
      String name = directory + child.getFileName();
      try {
        Found entry = stat(name, child, NOFOLLOW_LINKS);
        if (!excluded.test(entry.name)) {
          found.add(entry);
        }
      } catch (NoSuchFileException e) {
        visitor.skipped(name, "skipped " + child + ": it has vanished");
      } catch (IOException e) {
        if (!excluded.test(name + "/")) {
          visitor.failed(name, e);
        }
      }
    }
    found.sort(Comparator.comparing(Found::name, ObjectEntry.NAME_ORDER));
    return found;
  }

  private static Found stat(String name, Path path, LinkOption... options) throws IOException {
    Map<String, Object> stat = Files.readAttributes(path, STAT, options);
    int mode = (int) requireNonNull(stat.get("mode"));
    return new Found(
        (mode & TYPE) == DIRECTORY ? name + "/" : name,
        path,
        mode,
        (long) requireNonNull(stat.get("size")),
        ((FileTime) requireNonNull(stat.get("lastModifiedTime"))).toInstant(),
        (int) requireNonNull(stat.get("uid")),
        (int) requireNonNull(stat.get("gid")));
  }
}
