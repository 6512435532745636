package io.coreraid.store.internal.views;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.update.internal.Strategy;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.IntSummaryStatistics;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ViewsTest {
  private static final String B = Rig.BUCKET;
  private static final int BLOCK = 1 << 20;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final byte[] model = Noise.bytes(1, 18 * BLOCK);
  private final LongAdder reads = new LongAdder();
  private Rig rig;

  @BeforeEach
  void create() throws IOException {
    rig = Rig.real(directory, new Shape(9, 6, 3), BLOCK, 9);
  }

  private void update(String address, int offset, int length) throws IOException {
    byte[] patch = Noise.bytes(offset + 31L * length, length);
    rig.update(address, offset, patch, Strategy.AUTO);
    System.arraycopy(patch, 0, model, offset, length);
  }

  private long read(String address, long offset, long length, OutputStream out) throws IOException {
    return Rig.download(
        rig.engine.observedBy(warning -> {}, (read, written) -> reads.increment()),
        new Download(B, address, false, offset, length, "", null),
        (object, body) -> body.writeTo(out));
  }

  private IntSummaryStatistics extents() throws IOException {
    return rig.groups().get(0).group().blocks().values().stream()
        .mapToInt(block -> block.extents().size())
        .summaryStatistics();
  }

  @Test
  void aLogUpdateOfOneBlockReadsOneBlockAndIsProtectedAtOnce() throws IOException {
    rig.put("a", model);
    for (int column : new int[] {1, 4}) {
      update("@view=log/a", column * BLOCK, BLOCK);
      assertThat(List.of(rig.lastIo.bytesRead(), rig.lastIo.bytesWritten()))
          .containsExactly((long) BLOCK, 8L * BLOCK);
    }
    update("@view=log/a", 7 * BLOCK + 8192, 4096);
    assertThat(rig.lastIo.bytesRead()).isEqualTo(4096);
    update("a", BLOCK + 5000, 9000);
    update("@view=log/a", BLOCK + 10_000, 20_000);
    Invariants.assertSound(rig);
    for (int node = 1; node <= 4; node++) {
      Files.move(rig.path(node), directory.resolve("away" + node));
    }
    Invariants.assertHolds(rig, Map.of("a", model));
    for (int node = 1; node <= 4; node++) {
      Files.move(directory.resolve("away" + node), rig.path(node));
    }
    rig.compact();
    assertThat(extents().getMax()).isOne();
    Invariants.assertHolds(rig, Map.of("a", model));
    Invariants.assertSound(rig);
  }

  @Test
  void logFoldsLaterAndInPlaceAtOnce() throws IOException {
    rig.put("a", model);
    update("@view=in-place/a", 100, 100);
    assertThat(extents().getMax()).isOne();
    for (int i = 1; i <= 40; i++) {
      update("@view=log/a", i * 8192, 10);
      assertThat(extents().getMax())
          .matches(i <= 32 ? Predicate.isEqual(i + 1) : count -> count <= 33);
    }
    Invariants.assertHolds(rig, Map.of("a", model));
    Invariants.assertSound(rig);
  }

  @Test
  void randomReadsOnlyWhatIsAskedAndEveryViewShowsTheSameBytes() throws IOException {
    rig.put("a", model);
    for (int offset : new int[] {0, 5000, BLOCK - 100}) {
      assertThat(read("@view=random/a", offset, 4096, OutputStream.nullOutputStream()))
          .isBetween(4096L, 8192L);
      for (AccessView view : AccessView.values()) {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        read("@view=" + view + "/a", offset, 4096, out);
        assertThat(out.toByteArray()).isEqualTo(Arrays.copyOfRange(model, offset, offset + 4096));
        update("@view=" + view + "/a", offset + view.ordinal(), 300);
      }
    }
    assertThatThrownBy(() -> rig.put("@view=scan/b", new byte[1])).hasMessageContaining("reserved");
    assertThatThrownBy(() -> update("@view=fast/a", 0, 1)).hasMessageContaining("no view 'fast'");
  }

  @Test
  @Tag("slow")
  void aScanOfSmallObjectsMakesFarFewerNodeReads() throws IOException {
    SortedMap<String, byte[]> small = new TreeMap<>();
    IntStream.range(0, 10_000).forEach(i -> small.put("%05d".formatted(i), Noise.bytes(i, 1000)));
    rig.putAll(small);
    Map<String, Long> counts = new TreeMap<>();
    try (SharedWriter writer =
        SharedWriter.open(
            rig.engine.observedBy(warning -> {}, (read, written) -> reads.increment()))) {
      for (String view : List.of("random", "scan")) {
        for (Map.Entry<String, byte[]> object : small.entrySet()) {
          ByteArrayOutputStream out = new ByteArrayOutputStream();
          Rig.download(
              writer.engine(),
              Download.object(B, "@view=" + view + "/" + object.getKey(), ""),
              (listed, body) -> body.writeTo(out));
          assertThat(Arrays.equals(out.toByteArray(), object.getValue())).isTrue();
        }
        counts.put(view, reads.sumThenReset());
      }
    }
    System.out.println("Node reads for 10,000 small objects: " + counts);
    assertThat(counts.get("scan")).isBetween(1L, counts.get("random") / 10);
  }
}
