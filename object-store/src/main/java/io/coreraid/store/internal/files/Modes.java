package io.coreraid.store.internal.files;

import java.nio.file.attribute.PosixFilePermission;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/** POSIX permissions as the usual nine bits. */
final class Modes {
  private static final List<PosixFilePermission> HIGHEST_FIRST =
      List.of(PosixFilePermission.values());

  private Modes() {}

  static Set<PosixFilePermission> permissions(int bits) {
    return HIGHEST_FIRST.stream()
        .filter(permission -> (bits & bit(permission)) != 0)
        .collect(Collectors.toSet());
  }

  private static int bit(PosixFilePermission permission) {
    return 0400 >> HIGHEST_FIRST.indexOf(permission);
  }
}
