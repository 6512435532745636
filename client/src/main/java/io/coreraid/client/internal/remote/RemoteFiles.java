package io.coreraid.client.internal.remote;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Format;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.client.internal.api.FileMap;
import io.coreraid.client.internal.api.FileSystemApi;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.api.RaidApi;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.FileAttributes;
import io.coreraid.store.internal.objects.FileTree;
import io.coreraid.store.internal.objects.FileTreeChange;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.net.ConnectException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * A bucket as a file system, reached through its service. A request that finds the service busy is
 * retried with random backoff. Thread-safe.
 */
public record RemoteFiles(ServiceClient client, String bucket) {
  private static final int TRIES = 10;
  private static final long FIRST_PAUSE_NANOS = 50_000_000;

  public Optional<FileSystemApi.PathInfo> stat(String path) throws IOException {
    try {
      return Optional.of(query(new FileSystemApi.Stat(bucket, path)));
    } catch (StoreException.NotFound e) {
      // An unreachable service must not be mistaken for a missing file.
      if (ServiceClient.isAbsence(e)) {
        throw new ConnectException(e.getMessage());
      }
      return Optional.empty();
    }
  }

  public FileMap map(String path) throws IOException {
    return query(new FileSystemApi.Locate(bucket, path, Format.VERSION));
  }

  /**
   * Returns the groups of an HDFS file that is protected in place, or an empty list if the file is
   * not protected.
   */
  public List<GroupEntry> groupsOf(long inode) throws IOException {
    return query(new RaidApi.Locate(inode)).entries();
  }

  public FileSystemApi.Children list(String directory, String after) throws IOException {
    return query(new FileSystemApi.ListChildren(bucket, directory, after));
  }

  public int checksum(String path, long length) throws IOException {
    return query(new FileSystemApi.ShowChecksum(bucket, path, length)).crc32c();
  }

  public FileSystemApi.Volume volume() throws IOException {
    return query(new FileSystemApi.ShowVolume());
  }

  /** What creating a file would answer now. It throws if the key may not write. */
  public FileTreeChange.Result tryCreate(String path, boolean overwrite) throws IOException {
    return withRetries(
        () ->
            client
                .change(
                    new FileSystemApi.Change(
                        bucket, FileTreeChange.Action.CREATE, path, null, overwrite),
                    true)
                .result());
  }

  public FileTreeChange.Result create(FileSystemApi.Create file, Content data) throws IOException {
    return withRetries(
        () ->
            client.upload(
                file,
                out -> {
                  data.writeTo(out);
                  data.requireUnchanged();
                }));
  }

  public FileTree.Answer rename(String from, String to, boolean overwrite) throws IOException {
    return change(
        new FileSystemApi.Change(bucket, FileTreeChange.Action.RENAME, from, to, overwrite));
  }

  public FileTree.Answer delete(String path, boolean recursive) throws IOException {
    return change(
        new FileSystemApi.Change(bucket, FileTreeChange.Action.DELETE, path, null, recursive));
  }

  /** For {@code MKDIRS} and {@code SET}. */
  public FileTree.Answer change(
      FileTreeChange.Action action, String path, FileAttributes attributes) throws IOException {
    return change(
        new FileSystemApi.Change(
            bucket,
            action,
            path,
            null,
            false,
            attributes.mode(),
            attributes.owner(),
            attributes.group(),
            attributes.modified(),
            attributes.accessed()));
  }

  private FileTree.Answer change(FileSystemApi.Change change) throws IOException {
    return withRetries(() -> client.change(change, false).result().answer());
  }

  /**
   * Edits a file and returns its new ETag. If {@code etag} is not null, the edit fails unless the
   * file still has that ETag.
   */
  public String edit(String path, Edit.Kind kind, long offset, Content data, @Nullable String etag)
      throws IOException {
    Edit edit = new Edit(bucket, path, kind, offset, Strategy.AUTO, null, etag);
    return withRetries(
        () -> new RemoteBackend(client).edit(edit, data, false, Progress.NONE).result().etag());
  }

  /** Reads a range of the version that has this ETag, through the service. */
  public void read(String path, String etag, long position, ByteBuffer into) throws IOException {
    Download range = new Download(bucket, path, false, position, into.limit(), "name a file", etag);
    ByteBuffer target = into.duplicate();
    withRetries(
        () ->
            new RemoteBackend(client)
                .download(
                    range,
                    (object, body) ->
                        body.writeTo(
                            new BulkOutput() {
                              @Override
                              public void write(ByteBuffer bytes) {
                                target.put(bytes.duplicate());
                              }
                            }),
                    Progress.NONE));
  }

  private <R> R query(Operation.Query<R> query) throws IOException {
    return withRetries(() -> client.call(query));
  }

  private static <T> T withRetries(Pipeline.Task<T> call) throws IOException {
    for (int tries = 1; ; tries++) {
      try {
        return call.run();
      } catch (StoreException.Busy e) {
        if (tries == TRIES) {
          throw e;
        }
        LockSupport.parkNanos(ThreadLocalRandom.current().nextLong(FIRST_PAUSE_NANOS << tries));
      }
    }
  }
}
