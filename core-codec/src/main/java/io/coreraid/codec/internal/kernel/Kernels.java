package io.coreraid.codec.internal.kernel;

/** Chooses the kernel, once. */
public final class Kernels {
  private static final Kernel PORTABLE = new PortableKernel();
  private static final Kernel BEST = choose();

  private Kernels() {}

  /** The vector kernel if this JVM can run it, else the portable one. */
  public static Kernel best() {
    return BEST;
  }

  public static Kernel portable() {
    return PORTABLE;
  }

  private static Kernel choose() {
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
      return PORTABLE;
    }
  }
}
