package io.coreraid.store.internal.objects;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SpoolTest {
  @TempDir Path directory;

  @Test
  void anEndlessStreamIsCutOffAtTheLimit() throws IOException {
    try (Spool spool = new Spool(directory, 1 << 20);
        InputStream endless = Files.newInputStream(Path.of("/dev/zero"))) {
      assertThatThrownBy(() -> endless.transferTo(spool)).hasMessageContaining("at most 1.0 MiB");
    }
  }

  @Test
  void itNeverTakesTheLastSpaceOfItsDisk() throws IOException {
    try (Spool spool = new Spool(directory)) {
      assertThatThrownBy(() -> spool.requireRoom(directory.toFile().getUsableSpace()))
          .hasMessageContaining("too little space");
    }
  }
}
