package io.coreraid.blocks.internal.log;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Trees;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LogTest {
  private static final long STORE = 7;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private Node node;
  private Path segment;

  @BeforeEach
  void label() throws IOException {
    node = new DirectoryNode(directory);
    new Label(STORE, 0, 0).write(node);
    segment = directory.resolve(Location.Kind.SEGMENT.path(1));
  }

  /** Commits 1 to 3, of two pages each. */
  private LogWriter writeThree(long segmentBytes) {
    LogWriter log = new LogWriter(node, STORE, 1, 0, segmentBytes, () -> {});
    for (int sequence = 1; sequence <= 3; sequence++) {
      log.add(Noise.bytes(sequence, 5000));
      log.seal(sequence, -sequence, Noise.bytes(-sequence, 100), false, Runnable::run);
    }
    log.close();
    return log;
  }

  private List<Long> sequences() throws IOException {
    List<Long> found = new ArrayList<>();
    new LogReader(node, STORE).walk(trailer -> found.add(trailer.sequence()));
    return found;
  }

  private LogReader.Tail tail() throws IOException {
    return new LogReader(node, STORE).tail();
  }

  @Test
  void batchesFillWholePagesAndAreReadBackAcrossSegments() throws IOException {
    assertThat(writeThree(10_000).isSynced()).isTrue();
    assertThat(segment).hasSize(4 * 4096);
    assertThat(new LogReader(node, STORE).segments()).containsExactly(1L, 3L);
    assertThat(sequences()).containsExactly(3L, 2L, 1L);
    assertThat(tail())
        .isEqualTo(new LogReader.Tail(new Trailer(3, 0, 8192, 3, -3, 100), true, false));
  }

  @Test
  void rotInAnyByteOfATrailerHidesOnlyItsOwnBatch() throws IOException {
    writeThree(1 << 20);
    for (int at = 1; at <= Trailer.BYTES; at++) {
      Trees.flipBit(segment, 2 * 8192 - at);
      assertThat(sequences()).containsExactly(3L, 1L);
      assertThat(tail().clean()).isTrue();
      Trees.flipBit(segment, 2 * 8192 - at);

      Trees.flipBit(segment, 3 * 8192 - at);
      assertThat(sequences()).containsExactly(2L, 1L);
      assertThat(tail().rotten()).isTrue();
      Trees.flipBit(segment, 3 * 8192 - at);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 512, 4096, 8191})
  void aTornTailIsNotTakenForRot(int written) throws IOException {
    writeThree(1 << 20);
    byte[] torn =
        Arrays.copyOf(Files.readAllBytes(segment), 2 * 8192 + Math.min(written, 8192 - 512));
    for (int length : new int[] {torn.length, 3 * 8192}) {
      Files.write(segment, Arrays.copyOf(torn, length));
      assertThat(sequences()).containsExactly(2L, 1L);
      assertThat(tail().clean()).isFalse();
      assertThat(tail().rotten()).isFalse();
    }
  }

  @Test
  void contentThatIsACopyOfTheLogIsNotTakenForBatches() throws IOException {
    writeThree(1 << 20);
    Files.write(
        segment, Arrays.copyOf(Files.readAllBytes(segment), 8192), StandardOpenOption.APPEND);
    assertThat(sequences()).containsExactly(3L, 2L, 1L);
    assertThat(tail().rotten()).isFalse();
  }

  @ParameterizedTest
  @ValueSource(ints = {10_000, 1 << 20})
  void aRetractedBatchLeavesNoTrace(int segmentBytes) throws IOException {
    writeThree(segmentBytes).retractLast();
    assertThat(sequences()).containsExactly(2L, 1L);
    assertThat(tail().clean()).isTrue();
  }

  @Test
  void aSegmentThatWasDeletedWhileOpenAcknowledgesNothing() throws IOException {
    try (LogWriter log = new LogWriter(node, STORE, 1, 0, 1 << 20, () -> {})) {
      log.seal(1, 1, new byte[1], false, Runnable::run);
      Files.delete(segment);
      log.seal(2, 2, new byte[1], false, Runnable::run);
      assertThat(log.isSynced()).isFalse();
      assertThat(log.failure()).isInstanceOf(NoSuchFileException.class);
    }
  }
}
