package io.coreraid.cli.internal.console;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.time.Duration;
import org.junit.jupiter.api.Test;

class ProgressDisplayTest {
  @Test
  void drawsAndThenClearsItsLine() {
    ByteArrayOutputStream screen = new ByteArrayOutputStream();
    try (ProgressDisplay bar =
        new ProgressDisplay("encode", new PrintStream(screen, true, UTF_8), Duration.ZERO)) {
      bar.expect(8 << 20);
      bar.advance(2 << 20);
    }
    assertThat(screen.toString(UTF_8)).contains("encode", "25%", "2/8 MiB").endsWith("\r\033[K");
  }
}
