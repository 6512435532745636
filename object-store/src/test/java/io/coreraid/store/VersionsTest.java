package io.coreraid.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.compaction.Compact;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.env.SteadyClock;
import io.coreraid.store.internal.layout.UsableSpace;
import io.coreraid.store.internal.setup.Init;
import io.coreraid.store.internal.versions.VersionChoice;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import io.coreraid.update.internal.ChangeFinder;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class VersionsTest {
  private static final String B = Rig.BUCKET;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final Random random = new Random(1);
  private final Map<String, List<Kept>> model = new TreeMap<>();
  private Rig rig;
  private Store store;
  private Versions versions;
  private Boolean on;

  /** A deletion has no bytes. */
  private record Kept(String id, byte[] bytes) {}

  private void create(Shape shape, int blockBytes) throws IOException {
    rig = Rig.real(directory, shape, blockBytes, shape.n());
    store = Store.open(directory.resolve("store"));
    versions = store.versions(B);
  }

  private byte[] read(String name, String id) throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    versions.read(name, id, 0, Long.MAX_VALUE, out);
    return out.toByteArray();
  }

  @Test
  @Tag("slow")
  void aHundredSmallUpdatesAddLittleAndEveryVersionSurvivesTheToleratedLoss() throws IOException {
    create(new Shape(9, 6, 3), Init.DEFAULT_BLOCK_BYTES);
    versions.setEnabled(true);
    byte[] bytes = Noise.bytes(0, 64 << 20);
    rig.put("disk", bytes);
    long before = Trees.size(directory);
    int[] offsets = random.ints(100, 0, bytes.length - 4096).toArray();
    for (int i = 0; i < offsets.length; i++) {
      rig.update("disk", offsets[i], Noise.bytes(i + 1, 4096), Strategy.AUTO);
    }
    System.out.println(
        "100 versions added " + (Trees.size(directory) - before) + " bytes of files.");
    assertThat(Trees.size(directory) - before).isLessThan(16 << 20);
    assertThat(rig.status().nodeFailuresTolerated()).isEqualTo(4);
    for (int node : new int[] {0, 2, 3, 7}) {
      Trees.delete(rig.path(node));
    }
    rig.loseCatalogAndRecover(9);
    List<Versions.Version> all = versions.list("disk");
    assertThat(all).hasSize(101);
    for (int i = 0; i <= 100; i++) {
      ChangeFinder finder =
          new ChangeFinder(
              Content.of(bytes),
              (at, length) -> {
                throw new IOException("a version differs at " + at);
              });
      versions.read("disk", all.get(100 - i).id(), 0, Long.MAX_VALUE, finder);
      finder.finish();
      if (i < 100) {
        System.arraycopy(Noise.bytes(i + 1, 4096), 0, bytes, offsets[i], 4096);
      }
    }
  }

  private byte[] current(String name) {
    return model.getOrDefault(name, List.of()).stream().findFirst().map(Kept::bytes).orElse(null);
  }

  /** S3's rule: a version that is made while versioning is not on replaces the one with no id. */
  private void made(String name, byte[] bytes) throws IOException {
    List<Kept> kept = model.computeIfAbsent(name, key -> new ArrayList<>());
    kept.removeIf(version -> !Boolean.TRUE.equals(on) && version.id.equals("null"));
    if (on != null || bytes != null) {
      kept.add(
          0, new Kept(Boolean.TRUE.equals(on) ? versions.list(name).get(0).id() : "null", bytes));
    }
  }

  private void change(String name, byte[] old) throws IOException {
    String other = "abc".substring(random.nextInt(3));
    int size = random.nextInt(40_000);
    switch (random.nextInt(7)) {
      case 0 -> {
        store.remove(B, name);
        made(name, null);
      }
      case 1 -> {
        store.move(B, name, other);
        if (!other.equals(name)) {
          made(other, old);
          made(name, null);
        }
      }
      case 2 -> {
        store.truncate(B, name, size);
        if (size != old.length) {
          made(name, Arrays.copyOf(old, size));
        }
      }
      default -> {
        int offset = random.nextInt(old.length + 1);
        byte[] patch =
            Noise.bytes(random.nextLong(), 1 + (random.nextInt(4) == 0 ? size : size / 20));
        store.update(
            B,
            List.of("", "@view=log/", "@view=in-place/").get(random.nextInt(3)) + name,
            offset,
            new ByteArrayInputStream(patch));
        byte[] bytes = Arrays.copyOf(old, Math.max(old.length, offset + patch.length));
        System.arraycopy(patch, 0, bytes, offset, patch.length);
        made(name, bytes);
      }
    }
  }

  private void step() throws IOException {
    String name = "abc".substring(random.nextInt(3));
    List<Kept> kept = model.getOrDefault(name, List.of());
    int dice = random.nextInt(20);
    Kept chosen =
        kept.isEmpty() ? null : kept.get(random.nextBoolean() ? 0 : random.nextInt(kept.size()));
    if (dice == 0) {
      on = random.nextInt(3) > 0 || on == null;
      versions.setEnabled(on);
    } else if (dice == 1) {
      rig.compact();
    } else if (dice < 8 && chosen != null) {
      versions.erase(name, chosen.id);
      kept.remove(chosen);
    } else if (dice < 10 && chosen != null && chosen.bytes != null) {
      versions.restore(name, chosen.id);
      made(name, chosen.bytes);
    } else if (current(name) == null || dice == 10) {
      byte[] bytes = Noise.bytes(random.nextLong(), random.nextInt(40_000));
      rig.put(name, bytes);
      made(name, bytes);
    } else {
      change(name, current(name));
    }
  }

  @Test
  @Tag("slow")
  void anyOrderOfChangesErasuresAndRestoresKeepsEveryVersionAndLeaksNothing() throws IOException {
    create(new Shape(4, 2, 2), 8192);
    for (int step = 0; step < 600; step++) {
      step();
      for (Map.Entry<String, List<Kept>> name : model.entrySet()) {
        if (step % 10 > 0 || name.getValue().isEmpty()) {
          continue;
        }
        assertThat(versions.list(name.getKey()).stream().map(Versions.Version::id))
            .isEqualTo(name.getValue().stream().map(Kept::id).toList());
        assertThat(store.stat(B, name.getKey()).isPresent())
            .isEqualTo(current(name.getKey()) != null);
        for (Kept kept : name.getValue().stream().filter(each -> each.bytes != null).toList()) {
          assertThat(Arrays.mismatch(read(name.getKey(), kept.id), kept.bytes))
              .as("step %d", step)
              .isEqualTo(-1);
        }
      }
    }
    Invariants.assertSound(rig);
    for (Map.Entry<String, List<Kept>> name : model.entrySet()) {
      for (Kept kept : name.getValue()) {
        versions.erase(name.getKey(), kept.id);
      }
    }
    assertThat(rig.groups()).isEmpty();
  }

  @Test
  void aTimeFindsItsVersionAndRetentionGoesByCountAgeAndSpace() throws IOException {
    create(new Shape(4, 2, 2), 8192);
    Instant start = Instant.now();
    Instant[] now = {start};
    Rig timed = rig.at(() -> now[0]);
    versions.setEnabled(true);
    for (int day = 0; day < 10; day++) {
      now[0] = start.plus(Duration.ofDays(day));
      timed.put("a", Noise.bytes(day, 10_000));
    }
    assertThat(read("a", idAt(timed, start.plus(Duration.ofHours(60)))))
        .isEqualTo(Noise.bytes(2, 10_000));
    assertThatThrownBy(() -> idAt(timed, start.minusSeconds(1)))
        .isInstanceOf(StoreException.NotFound.class);
    versions.erase("a", idAt(timed, start.plus(Duration.ofDays(1))));
    assertThatThrownBy(() -> idAt(timed, start.plus(Duration.ofDays(1))))
        .as("not the one before it")
        .isInstanceOf(StoreException.NotFound.class);

    versions.retain(7, Duration.ZERO, 0);
    assertThat(versions.list("a")).hasSize(8);
    versions.retain(0, Duration.ofHours(108), 0);
    assertThat(
            new OperationContext(timed.engine, true, Progress.NONE)
                .inSteps(steps -> Compact.run(steps, Progress.NONE))
                .versionsErased())
        .isEqualTo(2);
    assertThat(timed.compact().versionsErased()).isEqualTo(2);
    versions.retain(0, Duration.ZERO, 100.0 * 25_000 / rig.query(UsableSpace::total));
    assertThat(versions.list("a")).hasSize(3);
    assertThat(rig.status().versionBytes()).isEqualTo(20_000);

    timed.remove("a");
    versions.retain(0, Duration.ofDays(1), 0);
    now[0] = now[0].plus(Duration.ofDays(2));
    timed.compact();
    assertThatThrownBy(() -> versions.list("a")).isInstanceOf(StoreException.NotFound.class);
    assertThat(rig.groups()).isEmpty();
  }

  private static String idAt(Rig by, Instant time) throws IOException {
    return by.query(snapshot -> new VersionChoice(null, time).require(snapshot, B, "a"))
        .lineage()
        .id();
  }

  @Test
  void aClockThatJumpsGivesNoWrongVersionAndErasesNoneEarly() throws IOException {
    create(new Shape(4, 2, 2), 8192);
    versions.setEnabled(true);
    versions.retain(0, Duration.ofDays(30), 0);
    Rig ahead =
        rig.at(
            new SteadyClock() {
              @Override
              public Instant instant() {
                return Instant.now().plus(Duration.ofDays(400));
              }

              @Override
              public Uptime uptime() {
                return SteadyClock.SYSTEM.uptime();
              }
            });
    rig.put("a", new byte[] {0});
    rig.put("a", new byte[] {1});
    ahead.put("a", new byte[] {2});
    assertThat(ahead.compact().versionsErased()).isZero();
    assertThat(read("a", versions.idAt("a", Instant.now()))).containsExactly(2);
    rig.put("a", new byte[] {3});
    assertThat(read("a", versions.idAt("a", Instant.now()))).containsExactly(3);
    assertThat(rig.compact().versionsErased()).isZero();
    assertThat(versions.list("a")).hasSize(4);
  }
}
