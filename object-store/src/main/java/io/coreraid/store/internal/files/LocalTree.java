package io.coreraid.store.internal.files;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.PosixFileAttributes;
import java.time.Instant;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Local files and trees, and the names that they get in a store. */
public final class LocalTree implements InputTree {
  private record Found(String name, LocalFile file, int mode) {
    Item item() {
      return new Item(name, file, file.modified(), mode);
    }
  }

  private final Map<String, Path> roots = new LinkedHashMap<>();

  /**
   * Checks that the paths exist and get different names. A path that is itself a symbolic link is
   * followed.
   *
   * @param as the name for a single path; or, ending in a slash, the directory for all the paths
   */
  public LocalTree(List<Path> paths, @Nullable String as) throws IOException {
    boolean into = as != null && as.endsWith("/");
    checkAsOption(paths.size(), as);
    for (Path path : paths) {
      requireText(path);
      Files.readAttributes(path, BasicFileAttributes.class);
      String name = as != null && !into ? as : Objects.requireNonNullElse(as, "") + baseName(path);
      Limits.checkName(name);
      Path other = roots.put(name, path);
      if (other != null) {
        throw new StoreException.Invalid(
            other
                + " and "
                + path
                + " would both be named '"
                + name
                + "'; encode one apart, with --as");
      }
    }
  }

  public static void checkAsOption(int paths, @Nullable String as) throws StoreException {
    if (as != null && !as.endsWith("/") && paths > 1) {
      throw new StoreException.Invalid(
          "--as names one path; for several, end it in a slash to name their directory");
    }
  }

  /** Symbolic links, special files and the {@code excluded} directories are skipped. */
  private void walk(
      Collection<Path> excluded, Consumer<String> warnings, Pipeline.Receiver<Found> receiver)
      throws IOException {
    Set<Object> excludedKeys = new HashSet<>();
    for (Path path : excluded) {
      if (Files.isDirectory(path)) {
        excludedKeys.add(Files.readAttributes(path, BasicFileAttributes.class).fileKey());
      }
    }
    Walk walk = new Walk(excludedKeys, warnings, receiver);
    for (Map.Entry<String, Path> root : roots.entrySet()) {
      walk.visit(
          root.getKey(),
          root.getValue(),
          Files.readAttributes(root.getValue(), PosixFileAttributes.class));
    }
  }

  @Override
  public long walkChecked(
      Collection<Path> excluded,
      Consumer<String> warnings,
      Pipeline.Receiver<Item> check,
      Pipeline.Receiver<Item> receiver)
      throws IOException {
    long[] items = {0};
    long[] skipped = {0};
    walk(
        excluded,
        warning -> {},
        item -> {
          check.accept(item.item());
          if (!Files.isReadable(item.file().path())) {
            throw new AccessDeniedException(item.file().path().toString());
          }
        });
    walk(
        excluded,
        warnings.andThen(warning -> skipped[0]++),
        item -> {
          items[0]++;
          receiver.accept(item.item());
        });
    if (items[0] == 0) {
      throw new StoreException.Refused(
          "nothing to store, as every path was skipped; for a pipe or a device, use 'coreraid"
              + " encode - --as NAME'");
    }
    return skipped[0];
  }

  private record Walk(
      Set<Object> excluded, Consumer<String> warnings, Pipeline.Receiver<Found> receiver) {
    void visit(String name, Path path, PosixFileAttributes attributes) throws IOException {
      Instant modified = attributes.lastModifiedTime().toInstant();
      int mode = Modes.bits(attributes.permissions());
      if (attributes.isRegularFile()) {
        accept(new Found(name, new LocalFile(path, attributes.size(), modified), mode));
      } else if (!attributes.isDirectory()) {
        warnings.accept(
            "skipped "
                + path
                + (attributes.isSymbolicLink() ? ": a symbolic link" : ": a special file"));
      } else if (excluded.contains(attributes.fileKey())) {
        warnings.accept("skipped " + path + ": part of the store itself");
      } else {
        accept(new Found(name + "/", new LocalFile(path, 0, modified), mode));
        for (Path child : children(path)) {
          visit(
              name + "/" + child.getFileName(),
              child,
              Files.readAttributes(child, PosixFileAttributes.class, NOFOLLOW_LINKS));
        }
      }
    }

    private void accept(Found item) throws IOException {
      requireText(item.file.path());
      Limits.checkName(item.name);
      receiver.accept(item);
    }
  }

  private static List<Path> children(Path directory) throws IOException {
    try (Stream<Path> children = Files.list(directory)) {
      return children.sorted().toList();
    } catch (UncheckedIOException e) {
      throw requireNonNull(e.getCause());
    }
  }

  private static String baseName(Path path) throws IOException {
    Path name = path.getFileName();
    if (name == null || List.of("", ".", "..").contains(name.toString())) {
      name = path.toRealPath().getFileName();
    }
    if (name == null) {
      throw new StoreException.Invalid(path + " has no name of its own; give it one with --as");
    }
    return name.toString();
  }

  /**
   * Refuses a path that is not UTF-8. Its bad bytes decode to U+FFFD, so an export could not
   * restore the original name.
   */
  private static void requireText(Path path) throws StoreException {
    if (path.toString().indexOf('\uFFFD') >= 0
        && !(Path.of(path.toString()).equals(path) && Files.exists(path))) {
      throw new StoreException.Invalid(
          "the name of " + path + " is not UTF-8; rename it, for example with convmv");
    }
  }
}
