package io.coreraid.store.internal.objects;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.testing.LowMemory;
import io.coreraid.testing.Noise;
import io.coreraid.testing.OpenFileNames;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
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

  @Test
  void onlyWhatFindsNoMemoryGoesToDisk() throws IOException {
    byte[] bytes = Noise.bytes(1, 9_000_001);
    LowMemory low = new LowMemory(6 << 20);
    try (low;
        Spool spool = new Spool(directory)) {
      spool.write(bytes, 0, 2 << 20);
      assertThat(OpenFileNames.under(directory)).isEmpty();

      spool.write(bytes, 2 << 20, bytes.length - (2 << 20));
      assertThat(OpenFileNames.under(directory)).hasSize(1);
      ByteBuffer read = ByteBuffer.allocate(bytes.length - 5);
      spool.read(5, read);
      assertThat(read.mismatch(ByteBuffer.wrap(bytes, 5, bytes.length - 5))).isEqualTo(-1);
    }
  }
}
