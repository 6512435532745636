package io.coreraid.testing;

import java.util.SplittableRandom;

/** Bytes that look random, and are the same for the same seed. */
public final class Noise {
  private Noise() {}

  public static byte[] bytes(long seed, int length) {
    byte[] bytes = new byte[length];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }
}
