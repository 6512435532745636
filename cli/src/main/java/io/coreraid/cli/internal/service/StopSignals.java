package io.coreraid.cli.internal.service;

import io.coreraid.cli.internal.console.ExitCodes;
import java.lang.invoke.MethodHandleProxies;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * Takes SIGTERM and SIGINT as requests to stop, so that the command can end as usual, with exit
 * code 0. A second signal ends the process at once, which the store survives.
 */
final class StopSignals {
  private final Semaphore requested = new Semaphore(0);
  private final AtomicBoolean heard = new AtomicBoolean();

  StopSignals() {
    // The JDK keeps sun.misc.Signal for this use, but javac warns at any direct reference, so it is
    // reached by reflection.
    try {
      Class<?> signal = Class.forName("sun.misc.Signal");
      Class<?> handler = Class.forName("sun.misc.SignalHandler");
      Runnable hear = this::hear;
      Object proxy =
          MethodHandleProxies.asInterfaceInstance(
              handler,
              MethodHandles.dropArguments(
                  MethodHandles.publicLookup()
                      .findVirtual(Runnable.class, "run", MethodType.methodType(void.class))
                      .bindTo(hear),
                  0,
                  signal));
      for (String name : List.of("TERM", "INT")) {
        signal
            .getMethod("handle", signal, handler)
            .invoke(null, signal.getConstructor(String.class).newInstance(name), proxy);
      }
    } catch (ReflectiveOperationException e) {
      throw new IllegalStateException("this JVM cannot handle signals", e);
    }
  }

  void await() {
    requested.acquireUninterruptibly();
  }

  private void hear() {
    if (heard.getAndSet(true)) {
      Runtime.getRuntime().halt(ExitCodes.FAILED);
    }
    requested.release();
  }
}
