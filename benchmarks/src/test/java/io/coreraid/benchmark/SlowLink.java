package io.coreraid.benchmark;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.coreraid.blocks.internal.extent.Footer;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Cell;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.Tuning;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Spy;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.concurrent.atomic.LongAdder;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Predicate;

/**
 * One line of limited speed, which all the nodes behind it share, first come first served. It
 * carries extents only.
 */
public final class SlowLink {
  /** A late wake-up is made good for this long. */
  private static final long SLACK_NANOS = 1_000_000;

  private volatile double bytesPerSecond = Double.POSITIVE_INFINITY;
  private long freeAt = System.nanoTime();
  private final LongAdder bytesRead = new LongAdder();
  private final LongAdder bytesWritten = new LongAdder();
  private final LongAdder bytesEverWritten = new LongAdder();
  private final LongAdder bytesReclaiming = new LongAdder();
  private final Predicate<Cell> carried;

  public SlowLink() {
    this(cell -> true);
  }

  /** Other blocks go around it. */
  public SlowLink(Predicate<Cell> carried) {
    this.carried = carried;
  }

  /** The bytes read since the last call. */
  public long takeRead() {
    return bytesRead.sumThenReset();
  }

  public long takeWritten() {
    return bytesWritten.sumThenReset();
  }

  /** The same content, fetched over this link. */
  public Content fetching(Content content) {
    return Spy.on(Content.class, content, this::carry);
  }

  public void limitTo(double rate) {
    bytesPerSecond = rate;
  }

  /** The real world, with its nodes behind this link. */
  public Environment environment() {
    return Rig.realWorld(path -> behind(new DirectoryNode(path)), Tuning.DEFAULT);
  }

  /** An extent's cell is in its footer, so its writing is charged when that is written. */
  private Node behind(Node node) {
    return Spy.on(
        Node.class,
        node,
        (method, arguments, result) -> {
          if (result instanceof Node.Input input
              && arguments.length == 3
              && isCarried(input, (long) arguments[1], (long) arguments[2])) {
            return Spy.on(Node.Input.class, input, this::carry);
          }
          return result instanceof Node.Appender file
                  && String.valueOf(arguments[0]).startsWith("containers/")
              ? Spy.on(Node.Appender.class, file, this::carryFinished)
              : result;
        });
  }

  private boolean isCarried(Node.Input input, long offset, long length) {
    byte[] end = new byte[(int) Math.min(length, 4096)];
    try {
      input.read(offset + length - end.length, ByteBuffer.wrap(end));
    } catch (IOException e) {
      return false;
    }
    return carriedBytes(ByteBuffer.wrap(end)) > 0;
  }

  private Object carryFinished(String method, Object[] arguments, Object result) {
    int bytes = method.equals("write") ? carriedBytes((ByteBuffer) arguments[1]) : 0;
    return bytes == 0 ? result : carry(method, new Object[] {bytes}, result);
  }

  /** The length of the extent that these bytes end, if it is behind the link; else 0. */
  private int carriedBytes(ByteBuffer bytes) {
    int end = bytes.limit();
    int length = end < 8 ? -1 : bytes.getInt(end - 8);
    if (length < 20 || length > end - 8) {
      return 0;
    }
    byte[] identity = new byte[length];
    bytes.get(end - 8 - length, identity);
    if (!new String(identity, 0, 4, US_ASCII).equals("CREX")) {
      return 0;
    }
    try {
      WireReader in = new WireReader(Arrays.copyOfRange(identity, 13, length));
      in.number();
      Cell cell = new Cell(in.smallNumber(), in.smallNumber());
      in.int64();
      in.number();
      int content = Footer.contentBytes(Footer.readRanges(in, Integer.MAX_VALUE));
      return carried.test(cell) ? Footer.extentBytes(content, identity) : 0;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /**
   * The bytes copied to empty containers, which go around the link, for each byte written over it.
   */
  public double reclaimedShare() {
    return (double) bytesReclaiming.sum() / bytesEverWritten.sum();
  }

  private static boolean isReclaiming() {
    return StackWalker.getInstance()
        .walk(frames -> frames.anyMatch(frame -> frame.getClassName().endsWith(".Evacuation")));
  }

  private Object carry(String method, Object[] arguments, Object result) {
    if (method.equals("read") || method.equals("write")) {
      int bytes =
          arguments[arguments.length - 1] instanceof ByteBuffer buffer
              ? buffer.limit()
              : (int) arguments[0];
      if (isReclaiming()) {
        bytesReclaiming.add(method.equals("write") ? bytes : 0);
        return result;
      }
      (method.equals("read") ? bytesRead : bytesWritten).add(bytes);
      bytesEverWritten.add(method.equals("write") ? bytes : 0);
      long until;
      synchronized (this) {
        freeAt =
            Math.max(freeAt, System.nanoTime() - SLACK_NANOS)
                + (long) (bytes * 1e9 / bytesPerSecond);
        until = freeAt;
      }
      for (long left; (left = until - System.nanoTime()) > 0; ) {
        LockSupport.parkNanos(left);
      }
    }
    return result;
  }
}
