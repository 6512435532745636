package io.coreraid.testing;

import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;

/** Lets a test watch, delay or wrap the result of each call to an interface. */
public final class Spy {
  private Spy() {}

  /** Returns the result that the caller gets. */
  public interface After {
    Object of(String method, Object[] arguments, Object result);
  }

  public static <T> T on(Class<T> type, T target, After after) {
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
