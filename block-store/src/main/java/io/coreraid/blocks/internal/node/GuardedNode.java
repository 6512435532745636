package io.coreraid.blocks.internal.node;

import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.internal.plan.Range;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** A node whose every call goes through {@link NodeCalls}, and so has a deadline. */
final class GuardedNode implements Node {

  /** With this much free, an answer serves for a moment, since no disk fills so fast. */
  private static final long AMPLE_BYTES = 16L << 30;

  private static final long FREE_SPACE_NANOS = 500_000_000;

  private interface Action {
    void run() throws IOException;
  }

  private record Reading(long bytes, long nanos) {}

  private final Node node;
  private final NodeCalls calls;
  private final Pipeline.Receiver<Node> beforeFirstWrite;
  private volatile @Nullable Reading free;
  private volatile @Nullable String device;
  private volatile long capacity;

  GuardedNode(Node node, NodeCalls calls, Pipeline.Receiver<Node> beforeFirstWrite) {
    this.node = node;
    this.calls = calls;
    this.beforeFirstWrite = beforeFirstWrite;
  }

  @Override
  public String location() {
    return node.location();
  }

  @Override
  public String identity() {
    return node.identity();
  }

  @Override
  public String rack() {
    return node.rack();
  }

  @Override
  public boolean isLocal() {
    return node.isLocal();
  }

  @Override
  public boolean isHung() {
    return calls.writes.isHung();
  }

  @Override
  public <T> T readInBulk(Pipeline.Task<T> work) throws IOException {
    return calls.reads.call(work);
  }

  @Override
  public <T> T writeInBulk(Pipeline.Task<T> work) throws IOException {
    if (!calls.written.get()) {
      calls.writes.call(
          () -> {
            beforeFirstWrite.accept(node);
            return calls.written.getAndSet(true);
          });
    }
    return calls.writes.call(work);
  }

  @Override
  public <T> Pipeline.Task<T> startRestartable(Pipeline.Task<T> work) {
    return Worker.startRestartable(work);
  }

  @Override
  public void prepare() throws IOException {
    write(node::prepare);
  }

  @Override
  public Output create(String name) throws IOException {
    return guard(writeInBulk(() -> node.create(name)));
  }

  @Override
  public Output create(String name, int bytes) throws IOException {
    return guard(writeInBulk(() -> node.create(name, bytes)));
  }

  @Override
  public Input open(String name) throws IOException {
    return new GuardedInput(readInBulk(() -> node.open(name)));
  }

  @Override
  public Input open(String name, long offset, long length) throws IOException {
    return new GuardedInput(readInBulk(() -> node.open(name, offset, length)));
  }

  @Override
  public Appender append(String name) throws IOException {
    Appender file = writeInBulk(() -> node.append(name));
    AtomicLong unsynced = new AtomicLong();
    return new Appender() {
      @Override
      public void write(long position, ByteBuffer bytes) throws IOException {
        long due = unsynced.addAndGet(bytes.limit());
        lend(bytes, own -> calls.writes.transfer(due, () -> run(() -> file.write(position, own))));
      }

      @Override
      public void truncate(long size) throws IOException {
        change(0, () -> file.truncate(size));
      }

      @Override
      public void sync() throws IOException {
        change(unsynced.getAndSet(0), file::sync);
      }

      @Override
      public void close() throws IOException {
        closeWritten(file);
      }
    };
  }

  @Override
  public boolean concat(String target, String source) throws IOException {
    return writeInBulk(() -> node.concat(target, source));
  }

  @Override
  public long size(String name) throws IOException {
    return readInBulk(() -> node.size(name));
  }

  @Override
  public List<String> list(String directory) throws IOException {
    return readInBulk(() -> node.list(directory));
  }

  @Override
  public void rename(String from, String to) throws IOException {
    write(() -> node.rename(from, to));
  }

  @Override
  public void delete(String name) throws IOException {
    write(() -> node.delete(name));
  }

  @Override
  public void syncDirectory(String directory) throws IOException {
    write(() -> node.syncDirectory(directory));
  }

  @Override
  public Map<String, Holders> holders(List<String> names) throws IOException {
    return readInBulk(() -> node.holders(names));
  }

  @Override
  public long freeBytes() throws IOException {
    Reading last = free;
    if (last == null
        || last.bytes < AMPLE_BYTES
        || System.nanoTime() - last.nanos > FREE_SPACE_NANOS) {
      last = new Reading(readInBulk(node::freeBytes), System.nanoTime());
      free = last;
    }
    return last.bytes;
  }

  @Override
  public long capacityBytes() throws IOException {
    if (capacity == 0) {
      capacity = readInBulk(node::capacityBytes);
    }
    return capacity;
  }

  @Override
  public String device() throws IOException {
    String known = device;
    if (known == null) {
      known = readInBulk(node::device);
      device = known;
    }
    return known;
  }

  @Override
  public Optional<LockFile.Held> tryLock() throws IOException {
    return writeInBulk(node::tryLock)
        .map(
            lock ->
                () -> {
                  if (!calls.deferClosing(lock)) {
                    lock.close();
                  }
                });
  }

  private void write(Action action) throws IOException {
    writeInBulk(() -> run(action));
  }

  /** A call on a file that is open. */
  private void change(long unsyncedBytes, Action action) throws IOException {
    calls.writes.call(unsyncedBytes, () -> run(action));
  }

  /**
   * A late write must not find someone else's bytes in a pooled buffer, so it gets a copy that the
   * pool never sees again.
   */
  private void lend(ByteBuffer bytes, Pipeline.Receiver<ByteBuffer> write) throws IOException {
    if (calls.isWatched() || !bytes.isDirect()) {
      write.accept(bytes);
      return;
    }
    calls.writes.requireAnswering();
    Buffers buffers = new Buffers();
    write.accept(buffers.take(bytes.limit()).put(0, bytes, 0, bytes.limit()));
    buffers.close();
  }

  private static boolean run(Action action) throws IOException {
    action.run();
    return true;
  }

  private void closeWritten(Closeable file) throws IOException {
    if (calls.deferClosing(file)) {
      return;
    }
    if (isHung()) {
      // The node has answered, and is only being left alone.
      file.close();
    } else {
      change(0, file::close);
    }
  }

  private Output guard(Output file) {
    AtomicLong unsynced = new AtomicLong();
    return new Output() {
      @Override
      public void write(ByteBuffer bytes) throws IOException {
        long due = unsynced.addAndGet(bytes.limit());
        lend(bytes, own -> change(due, () -> file.write(own)));
      }

      @Override
      public void sync() throws IOException {
        change(unsynced.getAndSet(0), file::sync);
      }

      @Override
      public void close() throws IOException {
        closeWritten(file);
      }
    };
  }

  private final class GuardedInput implements Input {
    private final Input file;

    GuardedInput(Input file) {
      this.file = file;
    }

    @Override
    public void read(long position, ByteBuffer into) throws IOException {
      if (Thread.currentThread().isInterrupted()) {
        throw new InterruptedIOException("interrupted while reading " + location());
      }
      if (calls.isWatched()) {
        calls.reads.transfer(0, () -> run(() -> file.read(position, into)));
        return;
      }
      for (Range piece : new Range(0, into.limit()).split(Buffers.MAX_BYTES)) {
        // A late read must not fill the caller's buffer. It keeps its own, which the pool never
        // sees again.
        calls.reads.requireAnswering();
        Buffers buffers = new Buffers();
        ByteBuffer scratch = buffers.take(piece.length());
        readInBulk(() -> run(() -> file.read(position + piece.start(), scratch)));
        into.put(piece.start(), scratch, 0, piece.length());
        buffers.close();
      }
    }

    @Override
    public void close() throws IOException {
      if (!calls.deferClosing(file)) {
        file.close();
      }
    }
  }
}
