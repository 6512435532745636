package io.coreraid.cli.internal.command;

import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.internal.kernel.RowCode;

/**
 * Stands in for the vector kernel, unless that is asked for by name, until there has been enough
 * work to pay for compiling it.
 */
final class WarmingKernel implements Kernel {
  private static final String MODULE = "jdk.incubator.vector";

  /** Warming takes about a second, which is what the portable kernel loses on this much. */
  private static final long COLD_BYTES = 8L << 30;

  private static final Kernel INSTANCE = new WarmingKernel();

  private final Kernel portable = Kernels.portable();
  private long bytes = "vector".equals(System.getProperty("coreraid.kernel")) ? COLD_BYTES : 0;
  private boolean loaded;

  private WarmingKernel() {}

  /** The native kernel needs no warming. */
  static Kernel orNative() {
    return Kernels.nativeKernel().orElse(INSTANCE);
  }

  @Override
  public String name() {
    return after(COLD_BYTES).name();
  }

  @Override
  public void multiply(
      byte[][] factors, byte[][] inputs, byte[][] outputs, int from, int to, boolean add) {
    after((long) inputs.length * (to - from)).multiply(factors, inputs, outputs, from, to, add);
  }

  @Override
  public void encode(RowCode code, byte[][] data, byte[][] parity, int from, int to) {
    after((long) data.length * (to - from)).encode(code, data, parity, from, to);
  }

  private synchronized Kernel after(long more) {
    bytes += more;
    if (bytes < COLD_BYTES) {
      return portable;
    }
    // Starting the JVM with --add-modules instead would print a warning on every command.
    if (!loaded && ModuleLayer.boot().findModule(MODULE).isEmpty()) {
      try {
        // The JDK loads its own agents' modules this way. The jar's manifest gives us access.
        Class.forName("jdk.internal.module.Modules")
            .getMethod("loadModule", String.class)
            .invoke(null, MODULE);
      } catch (ReflectiveOperationException e) {
        // Kernels falls back, and says so.
      }
    }
    loaded = true;
    return Kernels.inJava();
  }
}
