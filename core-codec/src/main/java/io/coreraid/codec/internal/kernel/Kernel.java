package io.coreraid.codec.internal.kernel;

/**
 * The inner loops, which need only XOR and doubling. Each works on positions {@code [from, to)} of
 * separate arrays, a multiple of {@link #stride()} in number. Kernels hold no state.
 */
public interface Kernel {
  /** The name that {@code status} shows. */
  String name();

  /** The bytes handled in one turn of a loop: a power of two. */
  int stride();

  /** sum += a. */
  void add(byte[] sum, byte[] a, int from, int to);

  /** sum += a + b + c. */
  void add(byte[] sum, byte[] a, byte[] b, byte[] c, int from, int to);

  /** sum *= 2. */
  void twice(byte[] sum, int from, int to);

  /** Feeds one coefficient to the shift register that divides by x² + 3x + 2. */
  void shift(byte[] in, byte[] r0, byte[] r1, int from, int to);

  /** Feeds one coefficient to the shift register that divides by x³ + 7x² + 14x + 8. */
  void shift(byte[] in, byte[] r0, byte[] r1, byte[] r2, int from, int to);
}
