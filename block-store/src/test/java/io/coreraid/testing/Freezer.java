package io.coreraid.testing;

import io.coreraid.blocks.internal.node.Node;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;

/** Makes real nodes stall their callers, as a frozen file system or a dead disk does. */
public final class Freezer {
  private static final Set<String> WRITES =
      Set.of(
          "create",
          "append",
          "write",
          "truncate",
          "sync",
          "rename",
          "delete",
          "syncDirectory",
          "tryLock");
  private static final Set<String> READS = Set.of("open", "read", "size", "list", "freeBytes");

  /** How many threads are stalled now. */
  public final AtomicInteger stuck = new AtomicInteger();

  private volatile CountDownLatch thawed = new CountDownLatch(0);
  private volatile boolean readsToo;

  public void freeze(boolean reads) {
    readsToo = reads;
    thawed = new CountDownLatch(1);
  }

  public void thaw() {
    thawed.countDown();
  }

  public Node wrap(Node node) {
    return (Node) wrap(Node.class, node);
  }

  private Object wrap(Class<?> type, Object target) {
    return Proxy.newProxyInstance(
        Node.class.getClassLoader(),
        new Class<?>[] {type},
        (proxy, method, arguments) -> {
          if (WRITES.contains(method.getName()) || (readsToo && READS.contains(method.getName()))) {
            stuck.incrementAndGet();
            thawed.await();
            stuck.decrementAndGet();
          }
          try {
            Object result = method.invoke(target, arguments);
            return method.getReturnType().getEnclosingClass() == Node.class
                ? wrap(method.getReturnType(), result)
                : result;
          } catch (InvocationTargetException e) {
            throw e.getCause();
          }
        });
  }
}
