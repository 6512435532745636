package io.coreraid.testing;

import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.store.internal.engine.Environment;
import java.util.concurrent.locks.LockSupport;

/**
 * One line of limited speed, which all the nodes behind it share, first come first served. It
 * carries extents only.
 */
public final class SlowLink {
  /** A late wake-up is made good for this long. */
  private static final long SLACK_NANOS = 1_000_000;

  private volatile double bytesPerSecond = Double.POSITIVE_INFINITY;
  private long freeAt = System.nanoTime();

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
          boolean extent = arguments != null && String.valueOf(arguments[0]).startsWith("extents");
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
      long until;
      synchronized (this) {
        freeAt =
            Math.max(freeAt, System.nanoTime() - SLACK_NANOS)
                + (long) ((int) arguments[arguments.length - 1] * 1e9 / bytesPerSecond);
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
        java.lang.reflect.Proxy.newProxyInstance(
            type.getClassLoader(),
            new Class<?>[] {type},
            (self, method, arguments) -> {
              try {
                return after.of(method.getName(), arguments, method.invoke(target, arguments));
              } catch (java.lang.reflect.InvocationTargetException e) {
                throw e.getCause();
              }
            }));
  }
}
