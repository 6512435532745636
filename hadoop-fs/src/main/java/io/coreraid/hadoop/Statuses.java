package io.coreraid.hadoop;

import static java.util.Objects.requireNonNullElse;

import io.coreraid.client.internal.api.FileSystemApi;
import io.coreraid.store.internal.objects.FileAttributes;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;

/**
 * Describes files and directories as Hadoop does.
 *
 * @param lead the view and ticket elements of the path that was asked about
 * @param blockSize the store's, for a file that has none of its own
 */
record Statuses(Session session, Configuration conf, String lead, int blockSize) {
  static int modeOf(FsPermission permission) {
    return permission.toShort() & 01777;
  }

  /**
   * A file claims the cluster's usual replication, so that a copy which keeps it is not left with
   * one replica. An object that came another way has the modes of the usual umask, and belongs to
   * whoever asks.
   */
  FileStatus of(FileSystemApi.Child child) {
    boolean directory = child.name().endsWith("/");
    FileAttributes known = child.attributes();
    String owner = requireNonNullElse(known.owner(), session.user());
    return new FileStatus(
        child.size(),
        directory,
        directory ? 0 : conf.getInt("dfs.replication", 3),
        requireNonNullElse(known.blockSize(), (long) blockSize),
        requireNonNullElse(known.modified(), Instant.EPOCH).toEpochMilli(),
        requireNonNullElse(known.accessed(), Instant.EPOCH).toEpochMilli(),
        new FsPermission(requireNonNullElse(known.mode(), directory ? 0755 : 0644).shortValue()),
        owner,
        requireNonNullElse(known.group(), owner),
        new Path(
            BucketFileSystem.SCHEME,
            session.files().bucket(),
            "/" + (lead + child.name()).replaceFirst("/+$", "")));
  }

  /**
   * S3 keys such as a//b or a/../b are not valid paths, and are left out. A name that is both a
   * file and a directory is listed as a file.
   */
  FileStatus[] list(String directory) throws IOException {
    SortedMap<Path, FileStatus> children = new TreeMap<>();
    for (String after = ""; after != null; ) {
      FileSystemApi.Children page = session.files().list(directory, after);
      page.children().stream()
          .filter(
              child ->
                  Stream.of(child.name().replaceFirst("/$", "").split("/", -1))
                      .noneMatch(List.of("", ".", "..")::contains))
          .map(this::of)
          .forEach(status -> children.putIfAbsent(status.getPath(), status));
      after = page.next();
    }
    return children.values().toArray(FileStatus[]::new);
  }
}
