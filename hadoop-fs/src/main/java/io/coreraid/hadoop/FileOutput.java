package io.coreraid.hadoop;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.client.internal.api.FileSystemApi;
import io.coreraid.client.internal.remote.RemoteFiles;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.FileTreeChange;
import io.coreraid.store.internal.objects.Spool;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import org.apache.hadoop.fs.FSExceptionMessages;
import org.apache.hadoop.fs.StreamCapabilities;
import org.apache.hadoop.fs.Syncable;
import org.jspecify.annotations.Nullable;

/**
 * Collects bytes in a local temporary file, and appends them a group at a time or on a sync. A new
 * file is made with the first of them. Each append is durable, and is refused if anyone else has
 * changed, moved or replaced the file. All of a stream's appends together make one version of the
 * object.
 */
final class FileOutput extends BulkOutput implements Syncable, StreamCapabilities {
  private final RemoteFiles files;
  private final String name;
  private final long groupBytes;
  private final Spool waiting = Spool.onDisk(Path.of(System.getProperty("java.io.tmpdir")));
  private String etag = "";
  private Edit.Kind next = Edit.Kind.APPEND;
  private boolean closed;
  private @Nullable IOException failure;

  /** The file, until it has been made. */
  private FileSystemApi.@Nullable Create unmade;

  private Runnable onMade = () -> {};

  private FileOutput(Session session, String name) throws IOException {
    this.files = session.files();
    this.groupBytes = session.groupBytes();
    this.name = name;
  }

  static FileOutput appending(Session session, String name, String etag) throws IOException {
    FileOutput out = new FileOutput(session, name);
    out.etag = etag;
    return out;
  }

  /** {@code onMade} runs once the file has been made, or never will be. */
  static FileOutput creating(Session session, FileSystemApi.Create file, Runnable onMade)
      throws IOException {
    FileOutput out = new FileOutput(session, file.name());
    out.unmade = file;
    out.onMade = onMade;
    return out;
  }

  /**
   * Makes the file, unless that has been done. If that fails it is never made, and its writer is
   * told.
   */
  synchronized void createNow() {
    try {
      if (unmade != null) {
        Failures.closingOnFailure(
            this::abandon,
            () -> {
              hsync();
              return true;
            });
      }
    } catch (IOException e) {
      failure = e;
    }
  }

  /** Closes the stream, and stores no more. */
  synchronized void abandon() throws IOException {
    closed = true;
    if (unmade != null) {
      unmade = null;
      onMade.run();
    }
    waiting.close();
  }

  @Override
  public boolean hasCapability(String capability) {
    return List.of("hflush", StreamCapabilities.HSYNC)
        .contains(capability.toLowerCase(Locale.ROOT));
  }

  @Override
  public synchronized void write(ByteBuffer bytes) throws IOException {
    requireOpen();
    int length = bytes.limit();
    for (int done = 0; done < length; ) {
      int count = (int) Math.min(length - done, groupBytes - waiting.size());
      waiting.write(bytes.slice(done, count));
      done += count;
      if (waiting.size() == groupBytes) {
        hsync();
      }
    }
  }

  @Override
  public void hflush() throws IOException {
    hsync();
  }

  @Override
  public synchronized void hsync() throws IOException {
    requireOpen();
    if (unmade != null) {
      FileTreeChange.Result made = files.create(unmade, waiting);
      BucketFileSystem.require(made.answer(), name);
      etag = requireNonNull(made.etag());
      unmade = null;
      onMade.run();
    } else if (waiting.size() > 0) {
      // Whether or not a failed append was stored, the ETag keeps a second try from doubling it.
      etag = files.edit(name, next, 0, waiting, etag);
    } else {
      return;
    }
    next = Edit.Kind.CONTINUE;
    waiting.close();
  }

  @Override
  public synchronized void close() throws IOException {
    if (!closed || failure != null) {
      try {
        hsync();
      } finally {
        abandon();
      }
    }
  }

  private void requireOpen() throws IOException {
    if (failure != null) {
      throw new IOException(name + " could not be made: " + failure.getMessage(), failure);
    }
    if (closed) {
      throw new IOException(FSExceptionMessages.STREAM_IS_CLOSED);
    }
  }
}
