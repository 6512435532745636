package io.coreraid.store.internal.catalog;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SpanPagesTest {
  private static final int SPANS = 20_000;
  private static final long STRIDE = 6 << 20;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private Rig rig;

  @BeforeEach
  void create() throws IOException {
    rig = Rig.real(directory, new Shape(3, 2, 2), 4096, 3);
  }

  /** Spans with holes between them. Their groups do not exist. */
  private static List<Span> spans(int count) {
    List<Span> spans = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      spans.add(new Span(i * STRIDE, 100, i, 0, 0));
    }
    return spans;
  }

  private static ObjectEntry object(String name, List<Span> spans) {
    return new ObjectEntry(
        name, 2 * SPANS * STRIDE, Instant.EPOCH, 0644, spans, new Metadata("tag", Map.of()));
  }

  /** Stores the object, checks that it reads back, and returns the size of the commit. */
  private long store(ObjectEntry object) throws IOException {
    long bytes =
        rig.change(
            transaction -> {
              transaction.catalog().putObject(Rig.BUCKET, object);
              long size = bytesOfChanges(transaction);
              transaction.commit();
              return size;
            });
    ObjectEntry found = rig.query(snapshot -> snapshot.catalog().object(Rig.BUCKET, object.name()));
    assertThat(found).isEqualTo(object);
    return bytes;
  }

  private static long bytesOfChanges(Transaction transaction) throws IOException {
    return transaction.catalog().batch().changes().stream()
        .mapToLong(entry -> entry.key().length + entry.value().length)
        .sum();
  }

  private List<Entry> pages() throws IOException {
    List<Entry> pages = new ArrayList<>();
    return rig.query(
        snapshot -> {
          snapshot
              .catalog()
              .batch()
              .scan(Keys.SPAN_PAGES, Keys.SPAN_PAGES, Long.MAX_VALUE, pages::add);
          return pages;
        });
  }

  @Test
  void aChangeRewritesOnlyThePagesThatDiffer() throws IOException {
    List<Span> spans = spans(SPANS);
    long whole = store(object("a", spans));
    assertThat(store(object("a", spans))).isLessThan(100);
    spans.add(new Span(SPANS * STRIDE, 1, 7, 0, 0));
    assertThat(store(object("a", spans))).isLessThan(whole / 20);
    spans.add(11, new Span(10 * STRIDE + 200, 1, 7, 0, 0));
    assertThat(store(object("a", spans))).isLessThan(whole / 20);
    spans.subList(0, 500).clear();
    assertThat(store(object("a", spans))).isLessThan(whole / 20);
    long counted = rig.query(snapshot -> snapshot.catalog().secondaryIndex().bytesIn(Rig.BUCKET));
    assertThat(counted).isEqualTo(object("a", spans).ownBytes());
  }

  @Test
  void pagesGoWithTheirObjectAndWhenItShrinks() throws IOException {
    store(object("a", spans(1000)));
    store(object("ab", spans(900)));
    store(object("a", spans(SpanPages.MAX_INLINE_SPANS)));
    List<ObjectEntry> listed = new ArrayList<>();
    rig.change(
        transaction -> {
          transaction.catalog().forEachObject((bucket, object) -> listed.add(object));
          transaction.catalog().removeObject(Rig.BUCKET, "ab");
          transaction.commit();
          return null;
        });
    assertThat(listed)
        .containsExactly(object("a", spans(SpanPages.MAX_INLINE_SPANS)), object("ab", spans(900)));
    assertThat(pages()).isEmpty();
  }

  @Test
  void aMissingPageIsNeverTakenForAHole() throws IOException {
    store(object("a", spans(1000)));
    byte[] key = pages().get(1).key();
    rig.change(
        transaction -> {
          transaction.catalog().batch().remove(key);
          transaction.commit();
          return null;
        });
    assertThatThrownBy(() -> rig.get("a"))
        .isInstanceOf(StoreException.Corrupt.class)
        .hasMessageContaining("lacks spans");
  }

  @Test
  void anEntryWithAllItsSpansIsReadAndThenPaged() throws IOException {
    ObjectEntry object = object("a", spans(1000));
    rig.change(
        transaction -> {
          transaction.catalog().batch().put(Keys.object(Rig.BUCKET, "a"), Values.encode(object));
          transaction.commit();
          return null;
        });
    store(rig.query(snapshot -> snapshot.catalog().object(Rig.BUCKET, "a")));
    assertThat(pages()).isNotEmpty();
  }

  @Test
  void aPagedObjectKeepsItsBytesThroughVersionsMovesAndRecovery() throws IOException {
    byte[] bytes = Noise.bytes(1, 8192 * (SpanPages.MAX_INLINE_SPANS + 2));
    rig.keepVersions(1);
    rig.put("a", bytes);
    assertThat(pages()).isNotEmpty();
    byte[] former = bytes.clone();
    bytes[9000]++;
    rig.update("a", 9000, new byte[] {bytes[9000]}, Strategy.AUTO);
    rig.move("a", "b");
    rig.loseCatalogAndRecover(3);
    assertThat(rig.get("b")).isEqualTo(bytes);
    rig.update("b", 9000, new byte[] {former[9000]}, Strategy.AUTO);
    Invariants.assertHolds(rig, Map.of("b", former, "b@1", bytes, "a@1", bytes));
    Invariants.assertSound(rig);
  }
}
