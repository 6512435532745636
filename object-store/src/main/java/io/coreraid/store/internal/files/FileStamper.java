package io.coreraid.store.internal.files;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.objects.UnixAttributes;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributeView;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.UserPrincipal;
import java.nio.file.attribute.UserPrincipalLookupService;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Gives restored files their owners, permissions and times. It never follows a link. */
final class FileStamper {
  /** The JDK counts nanoseconds in a long, which ends in this year. */
  private static final Instant END_OF_NANOS = Instant.parse("2262-01-01T00:00:00Z");

  /** Some file systems keep only the seconds that fit a signed 32 bits. */
  private static final Instant END_OF_SURE_TIMES = Instant.ofEpochSecond(Integer.MAX_VALUE);

  private final Consumer<String> warnings;
  private final UserPrincipalLookupService accounts =
      FileSystems.getDefault().getUserPrincipalLookupService();
  private final Map<String, Optional<UserPrincipal>> principals = new HashMap<>();

  FileStamper(Consumer<String> warnings) {
    this.warnings = warnings;
  }

  /** Warns of what it cannot set, since some file systems keep none of it. */
  void stamp(Path path, ObjectSummary object) {
    try {
      setTime(path, object);
      int special = object.unix() == null ? 0 : setOwners(path, object.name(), object.unix());
      if (object.mode() != ObjectEntry.NO_MODE && object.link() == null) {
        Files.setAttribute(path, "unix:mode", object.mode() | special);
      }
    } catch (IOException e) {
      warnings.accept(
          "could not set the time or permissions of '"
              + object.name()
              + "': "
              + Failures.describe(e));
    }
  }

  private void setTime(Path path, ObjectSummary object) throws IOException {
    // The JDK cannot set a fraction of a second before 1970.
    Instant time =
        object.modified().isBefore(Instant.EPOCH)
            ? Instant.ofEpochSecond(object.modified().getEpochSecond())
            : object.modified();
    if (object.link() != null) {
      Files.getFileAttributeView(path, BasicFileAttributeView.class, NOFOLLOW_LINKS)
          .setTimes(FileTime.from(time), null, null);
    } else if (time.isBefore(END_OF_NANOS)
        || !path.toFile().setLastModified(FileTime.from(time).toMillis())) {
      Files.setLastModifiedTime(path, FileTime.from(time));
    }
    if (time.isBefore(Instant.EPOCH) || time.isAfter(END_OF_SURE_TIMES)) {
      Instant kept = Files.getLastModifiedTime(path, NOFOLLOW_LINKS).toInstant();
      if (Duration.between(time, kept).abs().toSeconds() > 2) {
        warnings.accept(
            "the time of '"
                + object.name()
                + "' is "
                + time
                + ", but its file could only be given "
                + kept);
      }
    }
  }

  /**
   * As root, sets the owner and the group: by name if this machine knows it, and else by number.
   * Returns the special bits to set, since a set-id bit is safe only with the right owner or group.
   */
  private int setOwners(Path path, String name, UnixAttributes unix) throws IOException {
    if (Self.UID == 0) {
      try {
        setOwner(path, "owner", unix.owner(), "uid", unix.uid());
        setOwner(path, "group", unix.group(), "gid", unix.gid());
        return unix.special();
      } catch (FileSystemException e) {
        warnings.accept("could not set the owner of '" + name + "': " + Failures.describe(e));
      }
    }
    if (unix.special() == 0) {
      return 0;
    }
    return unix.special()
        & (UnixAttributes.STICKY
            | (Files.getAttribute(path, "unix:uid", NOFOLLOW_LINKS).equals(unix.uid())
                ? UnixAttributes.SET_UID
                : 0)
            | (Files.getAttribute(path, "unix:gid", NOFOLLOW_LINKS).equals(unix.gid())
                ? UnixAttributes.SET_GID
                : 0));
  }

  private void setOwner(Path path, String kind, @Nullable String name, String idKind, int id)
      throws IOException {
    Optional<UserPrincipal> principal = name == null ? Optional.empty() : find(kind, name);
    if (principal.isPresent()) {
      Files.setAttribute(path, "posix:" + kind, principal.get(), NOFOLLOW_LINKS);
    } else {
      Files.setAttribute(path, "unix:" + idKind, id, NOFOLLOW_LINKS);
    }
  }

  private Optional<UserPrincipal> find(String kind, String name) {
    return principals.computeIfAbsent(
        kind + ":" + name,
        key -> {
          try {
            return Optional.of(
                kind.equals("owner")
                    ? accounts.lookupPrincipalByName(name)
                    : accounts.lookupPrincipalByGroupName(name));
          } catch (IOException e) {
            return Optional.empty();
          }
        });
  }

  /** Loaded only once a file has an owner. */
  private static final class Self {
    static final int UID = uid();

    /** The JDK's {@code UnixSystem} gives 0 for a user who has no name. */
    private static int uid() {
      try {
        return (int) Files.getAttribute(Path.of("/proc/self"), "unix:uid");
      } catch (IOException e) {
        return -1;
      }
    }
  }
}
