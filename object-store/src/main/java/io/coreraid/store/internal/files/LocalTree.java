package io.coreraid.store.internal.files;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Local files and trees, and the names that they get in a store. */
public final class LocalTree implements InputTree {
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
      LocalWalk.requireText(path);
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

  /** The name of the first path. */
  public String name() {
    return roots.keySet().iterator().next();
  }

  /** Symbolic links and special files are skipped, and owners are not read. */
  @Override
  public void walk(Collection<Path> own, Visitor visitor) throws IOException {
    new LocalWalk(own, false, name -> false, visitor).run(roots);
  }

  /**
   * Like {@link #walk}, with symbolic links and owners. The entries under each path come in the
   * catalog's order. Those whose names are {@code excluded} are passed over in silence.
   */
  public void walkExactly(Collection<Path> own, Predicate<String> excluded, Visitor visitor)
      throws IOException {
    new LocalWalk(own, true, excluded, visitor).run(roots);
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
}
