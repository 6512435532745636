package io.coreraid.client.internal.sync;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ExcludesTest {
  @ParameterizedTest
  @CsvSource({
    "*.o, a.o, true",
    "*.o, d/a.o, true",
    "*.o, a.o/, true",
    "*.o, a.ox, false",
    "cache/, cache/, true",
    "cache/, d/cache/x, true",
    "cache/, cache, false",
    "/top, top, true",
    "/top, d/top, false",
    "d/x, e/d/x, true",
    "d/x, ed/x, false",
    "d/*, d/, false",
    "d/*, d/e/f, true",
    "/d/*/f, d/e/e/f, false",
    "/d/**/f, d/e/e/f, true",
    "**/node_modules, node_modules/, true",
    "d/***, d/, true",
    "a?c, a/c, false",
    "a?c, abc, true",
    "[a-c]x, bx, true",
    "[!a-c]x, bx, false",
    "[!a-c]x, dx, true",
    "[x, [x, true",
    "a\\*, a*, true",
    "a\\*, ab, false",
    "(a+), (a+), true"
  })
  void patternsMatchAsInRsync(String glob, String name, boolean excluded) throws IOException {
    assertThat(new Excludes(List.of(glob)).cover(name)).isEqualTo(excluded);
  }

  @Test
  void aBackwardRangeIsRefused() {
    assertThatThrownBy(() -> new Excludes(List.of("[z-a]"))).hasMessageContaining("not a pattern");
  }
}
