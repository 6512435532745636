package io.coreraid.hadoop;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.client.internal.remote.RemoteFiles;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.Spool;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import org.apache.hadoop.fs.FSExceptionMessages;
import org.apache.hadoop.fs.StreamCapabilities;
import org.apache.hadoop.fs.Syncable;

/**
 * Collects bytes in a local temporary file, and appends them a group at a time or on a sync. Each
 * append is durable, and is refused if anyone else has changed, moved or replaced the file. All of
 * a stream's appends together make one version of the object.
 */
final class FileOutput extends BulkOutput implements Syncable, StreamCapabilities {
  private final RemoteFiles files;
  private final String name;
  private final long groupBytes;
  private Spool waiting = newSpool();
  private String etag;
  private Edit.Kind next;
  private boolean closed;

  FileOutput(Session session, String name, String etag, Edit.Kind first) throws IOException {
    this.next = first;
    this.files = session.files();
    this.groupBytes = session.groupBytes();
    this.name = name;
    this.etag = etag;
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
    if (waiting.size() > 0) {
      // Whether or not a failed append was stored, the ETag keeps a second try from doubling it.
      etag = files.edit(name, next, 0, waiting, etag);
      next = Edit.Kind.CONTINUE;
      waiting.close();
      waiting = newSpool();
    }
  }

  @Override
  public synchronized void close() throws IOException {
    if (!closed) {
      try {
        hsync();
      } finally {
        closed = true;
        waiting.close();
      }
    }
  }

  private void requireOpen() throws IOException {
    if (closed) {
      throw new IOException(FSExceptionMessages.STREAM_IS_CLOSED);
    }
  }

  private static Spool newSpool() {
    return Spool.onDisk(Path.of(System.getProperty("java.io.tmpdir")));
  }
}
