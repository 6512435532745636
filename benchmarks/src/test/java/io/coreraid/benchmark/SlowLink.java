package io.coreraid.benchmark;

import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Cell;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.testing.Rig;
import io.coreraid.update.internal.Content;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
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
    return proxy(Content.class, content, this::carry);
  }

  public void limitTo(double rate) {
    bytesPerSecond = rate;
  }

  /** The real world, with its nodes behind this link. */
  public Environment environment() {
    Environment real = Rig.realWorld();
    return new Environment(
        path -> behind(new DirectoryNode(path)),
        real.clock(),
        real.random(),
        real.executor(),
        real.kernel(),
        real.lockWait(),
        real.warnings(),
        real.meter(),
        real.readAhead());
  }

  private Node behind(Node node) {
    return proxy(
        Node.class,
        node,
        (method, arguments, result) -> {
          boolean extent =
              arguments != null
                  && ExtentId.parse(String.valueOf(arguments[0]))
                      .filter(id -> carried.test(id.cell()))
                      .isPresent();
          if (extent && result instanceof Node.Input input) {
            return proxy(Node.Input.class, input, this::carry);
          }
          return extent && result instanceof Node.Output output
              ? proxy(Node.Output.class, output, this::carry)
              : result;
        });
  }

  private Object carry(String method, Object[] arguments, Object result) {
    if (method.equals("read") || method.equals("write")) {
      int bytes = (int) arguments[arguments.length - 1];
      (method.equals("read") ? bytesRead : bytesWritten).add(bytes);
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

  private interface After {
    Object of(String method, Object[] arguments, Object result);
  }

  private static <T> T proxy(Class<T> type, T target, After after) {
    return type.cast(
        Proxy.newProxyInstance(
            type.getClassLoader(),
            new Class<?>[] {type},
            (self, method, arguments) -> {
              try {
                return after.of(method.getName(), arguments, method.invoke(target, arguments));
              } catch (InvocationTargetException e) {
                throw e.getCause();
              }
            }));
  }
}
