package io.coreraid.blocks.internal.container;

import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.io.FairLock;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** A container that is taking extents. Thread-safe. */
public final class Container {
  /** The place of one extent, which is written from start to end. */
  public interface Slot extends Closeable {
    Container container();

    void write(ByteBuffer bytes) throws IOException;

    /** Says where the extent is. It is durable after the next {@link Container#sync}. */
    Location finish() throws IOException;
  }

  /** Scattered chunks are collected into writes of this size. */
  private static final int BUFFER_BYTES = 64 << 10;

  final int nodeId;
  final Node node;
  final long id;
  final long fullBytes;

  /** Held while the file is made, synced or concatenated. */
  final FairLock lock = new FairLock();

  // Guarded by the Containers that this belongs to.
  int users;
  int extents;
  int idleTicks;
  long end;

  private final AtomicLong finished = new AtomicLong();
  private final AtomicLong finishedEnd = new AtomicLong();
  private volatile Node.@Nullable Appender file;
  private volatile @Nullable IOException failure;
  private long synced;
  private boolean ended;

  Container(int nodeId, Node node, long id, long fullBytes) {
    this.fullBytes = fullBytes;
    this.nodeId = nodeId;
    this.node = node;
    this.id = id;
  }

  public NodeFile file() {
    return new NodeFile(nodeId, path());
  }

  /** Makes every finished extent durable. After one failure it always fails. */
  public void sync() throws IOException {
    lock.exclusively(
        () -> {
          Node.Appender open = file;
          long upTo = finished.get();
          if (open != null && synced < upTo) {
            guarded(
                () -> {
                  open.sync();
                  // Writes to an open file succeed even after someone has deleted it.
                  if (!isSound()) {
                    throw new NoSuchFileException(node.location() + "/" + path());
                  }
                  if (synced == 0) {
                    node.syncDirectory(Location.Kind.CONTAINER.directory());
                  }
                  return true;
                });
            synced = upTo;
          }
          return guarded(() -> true);
        });
  }

  String path() {
    return Location.Kind.CONTAINER.path(id);
  }

  /** Whether it can take more: it has not failed, and nobody has deleted or cut its file. */
  boolean isSound() throws IOException {
    long needed = finishedEnd.get();
    return failure == null && (needed == 0 || node.size(path()) >= needed);
  }

  /** The slot for bytes at an offset that no other slot has. */
  Slot slot(long offset, int bytes) throws IOException {
    Node.Appender known = file;
    Node.Appender open = known != null ? known : lock.exclusively(() -> guarded(this::create));
    return new Slot() {
      private ByteBuffer buffer = ByteBuffer.allocate(0);
      private long position = offset;

      @Override
      public Container container() {
        return Container.this;
      }

      @Override
      public void write(ByteBuffer piece) throws IOException {
        if (piece.limit() > buffer.remaining()) {
          flush();
        }
        if (piece.limit() >= BUFFER_BYTES) {
          send(piece);
          return;
        }
        if (buffer.capacity() == 0) {
          buffer = ByteBuffer.allocate((int) Math.min(offset + bytes - position, BUFFER_BYTES));
        }
        buffer.put(piece.duplicate());
      }

      private void flush() throws IOException {
        if (buffer.position() > 0) {
          send(buffer.slice(0, buffer.position()));
          buffer.clear();
        }
      }

      private void send(ByteBuffer piece) throws IOException {
        guarded(
            () -> {
              open.write(position, piece);
              return true;
            });
        position += piece.limit();
      }

      @Override
      public Location finish() throws IOException {
        flush();
        finishedEnd.accumulateAndGet(offset + bytes, Math::max);
        finished.incrementAndGet();
        return new Location(Location.Kind.CONTAINER, id, offset, bytes);
      }

      @Override
      public void close() {}
    };
  }

  /**
   * Concatenates another container to this one, and returns the offset of its bytes, or -1 if it
   * cannot. The caller holds the lock. After a failure nothing more is added, as that concatenation
   * may yet happen.
   */
  long concat(Container source) throws IOException {
    long size = ended ? -1 : node.size(path());
    ended = true;
    if (size <= 0 || !node.concat(path(), source.path())) {
      return -1;
    }
    ended = false;
    return size;
  }

  /** Runs I/O on the file unless some has failed, and remembers a failure. */
  <T> T guarded(Pipeline.Task<T> work) throws IOException {
    IOException earlier = failure;
    if (earlier != null) {
      throw earlier;
    }
    try {
      return work.run();
    } catch (IOException e) {
      failure = e;
      throw e;
    }
  }

  void close() {
    try {
      Node.Appender open = file;
      if (open != null) {
        open.close();
      }
    } catch (IOException e) {
      // A failed close is harmless: what counts was synced.
    }
  }

  private Node.Appender create() throws IOException {
    Node.Appender open = file;
    if (open == null) {
      if (node.isLocal()) {
        node.create(path()).close();
        open = node.append(path());
      } else {
        open = new InOrder(node.create(path(), (int) fullBytes));
      }
      file = open;
    }
    return open;
  }

  /** A new file whose writes come in order. What an abandoned slot left out becomes zeros. */
  private static final class InOrder implements Node.Appender {
    private final Node.Output output;
    private long size;

    InOrder(Node.Output output) {
      this.output = output;
    }

    @Override
    public void write(long position, ByteBuffer bytes) throws IOException {
      output.write(ByteBuffer.allocate(Math.toIntExact(position - size)));
      output.write(bytes);
      size = position + bytes.limit();
    }

    @Override
    public void truncate(long newSize) {
      throw new UnsupportedOperationException("a container is never cut");
    }

    @Override
    public void sync() throws IOException {
      output.sync();
    }

    @Override
    public void close() throws IOException {
      output.close();
    }
  }
}
