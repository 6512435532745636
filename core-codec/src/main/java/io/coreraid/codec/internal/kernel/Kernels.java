package io.coreraid.codec.internal.kernel;

import java.util.Optional;

/**
 * Chooses the kernel, once. The order of preference is {@code gfni}, {@code avx2}, {@code vector},
 * {@code portable}; the system property {@code coreraid.kernel} names the first to try, and {@code
 * native} stands for the first of all.
 */
public final class Kernels {
  private static final String WANTED = System.getProperty("coreraid.kernel", "native");

  private Kernels() {}

  /** The fastest kernel that this JVM can run and that {@code coreraid.kernel} allows. */
  public static Kernel best() {
    return nativeKernel().orElseGet(Kernels::inJava);
  }

  public static Optional<Kernel> nativeKernel() {
    return Native.KERNEL;
  }

  public static Kernel inJava() {
    return InJava.KERNEL;
  }

  public static Kernel portable() {
    return new PortableKernel();
  }

  /** The native kernel for one instruction set, if the library and the processor are there. */
  static Optional<Kernel> loadNative(boolean gfni) {
    try {
      return Optional.of(new NativeKernel(gfni));
    } catch (LinkageError | UnsupportedOperationException e) {
      System.getLogger(Kernels.class.getName())
          .log(System.Logger.Level.DEBUG, "Not using an optional native kernel: " + e);
      return Optional.empty();
    }
  }

  private static final class Native {
    static final Optional<Kernel> KERNEL =
        switch (WANTED) {
          case "native", "gfni" -> loadNative(true).or(() -> loadNative(false));
          case "avx2" -> loadNative(false);
          default -> Optional.empty();
        };
  }

  private static final class InJava {
    static final Kernel KERNEL = WANTED.equals("portable") ? portable() : load();

    private static Kernel load() {
      try {
        return new VectorKernel();
      } catch (LinkageError | UnsupportedOperationException e) {
        System.getLogger(Kernels.class.getName())
            .log(
                System.Logger.Level.INFO,
                "Using the portable kernel; the vector kernel needs --add-modules"
                    + " jdk.incubator.vector and a processor with vector registers ("
                    + e
                    + ")");
        return portable();
      }
    }
  }
}
