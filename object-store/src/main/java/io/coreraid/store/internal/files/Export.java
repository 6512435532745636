package io.coreraid.store.internal.files;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectSummary;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.OutputStream;
import java.net.URI;
import java.nio.channels.FileChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.security.SecureRandom;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Writes objects to local files. A file appears whole or not at all. */
public final class Export {
  /**
   * What was written.
   *
   * @param unrecoverable objects that could not be read
   * @param refused objects that have no safe or writable place under the destination
   */
  public record Result(
      long objects, long bytes, List<String> unrecoverable, List<String> refused) {}

  private record Directory(Path path, ObjectSummary entry) {}

  private final Consumer<String> warnings;
  private final Progress progress;
  private final FileStamper stamper;
  private final String temporaryName =
      ".coreraid-" + Long.toHexString(new SecureRandom().nextLong()) + ".partial";
  private final List<String> unrecoverable = new ArrayList<>();
  private final List<String> refused = new ArrayList<>();
  private final Deque<Directory> directories = new ArrayDeque<>();
  private Names.Count written = Names.Count.NONE;
  private @Nullable Path partial;
  private boolean abandoned;

  public Export(Consumer<String> warnings, Progress progress) {
    this.warnings = warnings;
    this.progress = progress;
    stamper = new FileStamper(warnings);
  }

  /**
   * Returns a receiver that writes one object to a file, a device or a pipe. If the destination is
   * a directory, the file in it is named by the last element of the object's name.
   */
  public Download.Receiver toFile(Path destination) {
    return (object, body) -> {
      progress.expect(object.size());
      if (Files.isDirectory(destination)) {
        write(
            object,
            body,
            within(destination, object.name().substring(object.name().lastIndexOf('/') + 1)));
      } else if (!Files.exists(destination)
          || (object.link() != null
              && (Files.isSymbolicLink(destination) || Files.isRegularFile(destination)))) {
        // A link takes the place of the destination itself, never of the file that it points to.
        Path parent = requireNonNull(destination.toAbsolutePath().getParent());
        if (!Files.isDirectory(parent)) {
          throw new NoSuchFileException(parent.toString());
        }
        write(object, body, destination);
      } else if (Files.isRegularFile(destination)) {
        write(object, body, destination.toRealPath());
      } else {
        try (OutputStream out =
            BulkOutput.to(FileChannel.open(destination, StandardOpenOption.WRITE))) {
          body.writeTo(out);
        }
        written = written.plus(object.name(), object.size());
      }
    };
  }

  /**
   * Returns a receiver that writes every object under a directory. It warns of objects that are
   * lost or have unsafe names, and carries on.
   */
  public Download.Receiver toTree(String directory, Path destination) {
    String prefix = Names.prefix(directory);
    // A directory that was there already keeps its own time and permissions.
    boolean ours = !Files.isDirectory(destination);
    return new Download.Receiver() {
      @Override
      public void begin(long totalBytes) throws IOException {
        progress.expect(totalBytes);
        if (ours) {
          Files.createDirectories(destination);
        }
      }

      @Override
      public void accept(ObjectSummary object, Download.Body body) throws IOException {
        finishDirectoriesOutside(object.name());
        if (!object.name().equals(prefix)) {
          restore(object, body, object.name().substring(prefix.length()), destination);
        } else if (ours) {
          directories.push(new Directory(destination, object));
        }
      }
    };
  }

  /**
   * Sets the times and permissions of the remaining directories, and returns the totals. Call it
   * after the last object.
   */
  public Result finish() {
    finishDirectoriesOutside("");
    return new Result(written.objects(), written.bytes(), unrecoverable, refused);
  }

  /**
   * Deletes the partial file that is being written, and makes later files fail to start. Any thread
   * may call it.
   */
  public synchronized void abandon() {
    abandoned = true;
    if (partial != null) {
      partial.toFile().delete();
    }
  }

  private synchronized OutputStream begin(Path file, Path temporary, int mode) throws IOException {
    if (abandoned) {
      throw new InterruptedIOException("interrupted");
    }
    partial = temporary;
    try {
      return BulkOutput.toNewFile(
          FileChannel.open(
              temporary,
              Set.of(StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE),
              PosixFilePermissions.asFileAttribute(Modes.permissions(mode))));
    } catch (AccessDeniedException e) {
      throw new AccessDeniedException(file.toString());
    }
  }

  private void restore(ObjectSummary object, Download.Body body, String relative, Path destination)
      throws IOException {
    try {
      if (object.isDirectory()) {
        Path path = within(destination, relative.substring(0, relative.length() - 1));
        enter(path);
        // An earlier run may have left it read-only. Its own permissions are set again at the end.
        path.toFile().setWritable(true);
        directories.push(new Directory(path, object));
      } else {
        write(object, body, within(destination, relative));
      }
    } catch (StoreException.DataLoss e) {
      unrecoverable.add(object.name());
      warnings.accept(String.valueOf(e.getMessage()));
    } catch (StoreException.Refused | AccessDeniedException e) {
      refused.add(object.name());
      warnings.accept("did not write '" + object.name() + "': " + Failures.describe(e));
    }
  }

  /**
   * Resolves a relative name under {@code root}, and creates its parent directories. Refuses a name
   * that could escape {@code root}, whether by ".." or through a symbolic link.
   */
  private static Path within(Path root, String relative) throws IOException {
    if (!isPath(relative)) {
      throw new StoreException.Refused(
          "'" + relative + "' is not a path within the destination; rename it with 'coreraid mv'");
    }
    List<String> parts = List.of(relative.split("/", -1));
    Path path = root;
    for (String part : parts.subList(0, parts.size() - 1)) {
      path = path.resolve(part);
      enter(path);
    }
    return path.resolve(parts.get(parts.size() - 1));
  }

  /** Whether a name can be a path under a directory. */
  public static boolean isPath(String name) {
    return Stream.of(name.split("/", -1))
        .noneMatch(
            part -> List.of("", ".", "..").contains(part) || part.getBytes(UTF_8).length > 255);
  }

  private static void enter(Path directory) throws IOException {
    if (!Files.isDirectory(directory, NOFOLLOW_LINKS)) {
      if (Files.exists(directory, NOFOLLOW_LINKS)) {
        throw new StoreException.Refused(
            directory + " is a file or a symbolic link, not a directory");
      }
      Files.createDirectory(directory);
    }
  }

  /**
   * Writes a temporary file and renames it to {@code file}, so a symbolic link there is replaced
   * and not followed.
   */
  private void write(ObjectSummary object, Download.Body body, Path file) throws IOException {
    if (Files.isDirectory(file, NOFOLLOW_LINKS)) {
      throw new StoreException.Refused(file + " is a directory");
    }
    Path temporary = file.resolveSibling(temporaryName);
    try {
      String link = object.link();
      if (link != null) {
        Path target = target(link);
        Files.createSymbolicLink(temporary, target);
        if (!target.toString().equals(link)) {
          warnings.accept(
              "the link '"
                  + object.name()
                  + "' points to "
                  + link
                  + ", and was written as "
                  + target);
        }
      } else {
        // Keep the file private until the object's own permissions are set.
        int mode = object.mode() == ObjectEntry.NO_MODE ? 0666 : 0600;
        try (OutputStream out = begin(file, temporary, mode)) {
          body.writeTo(out);
        }
      }
      stamper.stamp(temporary, object);
      Files.move(temporary, file, StandardCopyOption.ATOMIC_MOVE);
    } catch (IOException | RuntimeException e) {
      temporary.toFile().delete();
      throw e;
    }
    written = written.plus(object.name(), object.size());
  }

  /**
   * Sets the time and permissions of each pending directory that does not contain {@code name}.
   * Objects arrive in name order, so nothing more will be written into such a directory.
   */
  private void finishDirectoriesOutside(String name) {
    while (!directories.isEmpty() && !name.startsWith(directories.peek().entry.name())) {
      Directory directory = directories.pop();
      stamper.stamp(directory.path, directory.entry);
    }
  }

  /** A link's target, with the double and final slashes that {@code Path.of} would drop. */
  private static Path target(String link) {
    return Stream.of(link.split("(?<=[^/]/)/(?=[^/])"))
        .map(Export::withFinalSlash)
        .reduce(Path::resolve)
        .orElseThrow();
  }

  /** A path from a URI keeps its final slash. */
  private static Path withFinalSlash(String link) {
    Path plain = Path.of(link);
    if (!link.endsWith("/") || plain.getNameCount() == 0) {
      return plain;
    }
    Path last =
        Path.of(
            URI.create(
                "file:///"
                    + HexFormat.of()
                        .withPrefix("%")
                        .formatHex((plain.getFileName() + "/").getBytes(UTF_8))));
    return plain.resolveSibling(last.subpath(0, 1));
  }
}
