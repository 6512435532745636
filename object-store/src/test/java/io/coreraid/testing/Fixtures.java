package io.coreraid.testing;

import java.util.Map;
import java.util.TreeMap;

/** What the frozen stores hold. docs/format.md says how each was left. */
public final class Fixtures {
  private Fixtures() {}

  public static byte[] pattern(int seed, int length) {
    byte[] bytes = new byte[length];
    for (int i = 0; i < length; i++) {
      bytes[i] = (byte) (i * seed + i / 251);
    }
    return bytes;
  }

  public static byte[] patched() {
    byte[] patched = pattern(3, 60_000);
    System.arraycopy(pattern(5, 300), 0, patched, 8000, 300);
    return patched;
  }

  /** A store that was killed in an update, with that update or without it. */
  public static Map<String, byte[]> midCommit(boolean updated) {
    return Map.of("a", updated ? patched() : pattern(3, 60_000), "b", pattern(7, 5000));
  }

  public static Map<String, byte[]> format2() {
    Map<String, byte[]> contents = new TreeMap<>(midCommit(true));
    contents.put("large", pattern(11, 200_000));
    System.arraycopy(pattern(13, 300), 0, contents.get("large"), 9000, 300);
    System.arraycopy(pattern(17, 300), 0, contents.get("large"), 70_000, 300);
    contents.put("small", pattern(19, 700));
    contents.put("scattered", new byte[600]);
    for (int at = 0; at < 600; at += 2) {
      contents.get("scattered")[at] = (byte) (at | 1);
    }
    for (int i = 1; i < 1000; i++) {
      contents.put("empty/" + i, new byte[0]);
    }
    return contents;
  }
}
