package io.coreraid.cli.internal.command;

import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.internal.kernel.RowCode;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Uses the portable kernel until there has been enough work to pay for JIT-compiling the vector
 * kernel, and then switches. With {@code -Dcoreraid.kernel=vector} it switches at once.
 */
final class WarmingKernel implements Kernel {
  private static final String MODULE = "jdk.incubator.vector";

  /**
   * The input to process before switching. Warming up the vector kernel takes about a second, which
   * is the time that the portable kernel loses on this many bytes.
   */
  private static final long COLD_BYTES = 8L << 30;

  private static final Kernel INSTANCE = new WarmingKernel();

  private final Kernel portable = Kernels.portable();
  private long bytes = "vector".equals(System.getProperty("coreraid.kernel")) ? COLD_BYTES : 0;
  private boolean loaded;

  private WarmingKernel() {}

  /**
   * Returns the native kernel, which needs no warm-up, if it is available, and otherwise the
   * warming kernel.
   */
  static Kernel orNative() {
    return Kernels.nativeKernel().orElse(INSTANCE);
  }

  @Override
  public String name() {
    return after(COLD_BYTES).name();
  }

  @Override
  public Pass multiply(byte[][] factors, ByteBuffer[] inputs, ByteBuffer[] outputs) {
    return counted(after(0).multiply(factors, inputs, outputs), inputs.length);
  }

  @Override
  public Pass update(
      byte[][] factors, @Nullable ByteBuffer[] before, ByteBuffer[] after, ByteBuffer[] outputs) {
    return counted(after(0).update(factors, before, after, outputs), after.length);
  }

  @Override
  public Pass encode(RowCode code, ByteBuffer[] data, ByteBuffer[] parity) {
    return counted(after(0).encode(code, data, parity), data.length);
  }

  private Pass counted(Pass pass, int inputs) {
    return length -> {
      after((long) inputs * length);
      pass.run(length);
    };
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
        // Without the module, Kernels.inJava() falls back to the portable kernel and says why.
      }
    }
    loaded = true;
    return Kernels.inJava();
  }
}
