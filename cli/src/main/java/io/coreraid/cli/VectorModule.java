package io.coreraid.cli;

import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.codec.internal.kernel.Kernels;

/**
 * Loads the Vector API when the first block is to be computed. Starting the JVM with {@code
 * --add-modules} instead would print a warning on every command, and slow those that compute
 * nothing.
 */
final class VectorModule {
  private static final String NAME = "jdk.incubator.vector";

  private static boolean tried;

  private VectorModule() {}

  static synchronized Kernel kernel() {
    if (!tried && ModuleLayer.boot().findModule(NAME).isEmpty()) {
      try {
        // The JDK loads its own agents' modules this way. The jar's manifest gives us access.
        Class.forName("jdk.internal.module.Modules")
            .getMethod("loadModule", String.class)
            .invoke(null, NAME);
      } catch (ReflectiveOperationException e) {
        // Kernels falls back, and says so.
      }
    }
    tried = true;
    return Kernels.best();
  }
}
