package io.coreraid.store.internal.lifecycle;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.BucketConfig;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.uploads.MultipartUploads;
import io.coreraid.store.internal.versions.ObjectLock;
import io.coreraid.store.internal.versions.VersionIndex;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Rig;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ExpiryTest {
  private static final LifecycleRule.Filter ALL =
      new LifecycleRule.Filter("", Map.of(), 0, Long.MAX_VALUE);

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private Instant now = Instant.parse("2030-01-01T10:00:00Z");
  private Rig rig;

  @BeforeEach
  void store() throws IOException {
    rig = Rig.real(directory, new Shape(3, 2, 1), 4096, 3).at(() -> now);
  }

  private void rule(LifecycleRule rule) throws IOException {
    rig.change(
        transaction ->
            transaction.step(
                same -> {
                  new BucketConfig(same.catalog(), Rig.BUCKET)
                      .put(
                          BucketConfig.Part.LIFECYCLE,
                          new LifecycleConfig(now, List.of(rule)).encode());
                  return true;
                }));
  }

  /** Each version's name and size, or a dash for a marker. */
  private List<String> afterExpiryAt(String time) throws IOException {
    now = Instant.parse("2030-01-" + time + ":00Z");
    rig.engine.inSteps(Expiry::apply);
    return rig
        .query(
            snapshot ->
                new VersionIndex(snapshot.catalog(), Rig.BUCKET)
                    .page("", new Lineage.Link("", 0), 1000))
        .stream()
        .map(version -> version.name() + (version.lineage().deletion() ? "-" : version.size()))
        .toList();
  }

  private void relabel(String name, Map<String, String> fields) throws IOException {
    rig.change(
        transaction ->
            transaction.step(
                same -> {
                  ObjectEntry object = same.catalog().object(Rig.BUCKET, name);
                  new VersionIndex(same.catalog(), Rig.BUCKET)
                      .relabel(object, object.metadata().replacing(":", fields));
                  return true;
                }));
  }

  @Test
  void anObjectThatMatchesGoesAtTheMidnightAfterItsDays() throws IOException {
    for (String name : List.of("log/a", "log/large", "log/untagged", "other")) {
      rig.put(name, new byte[name.endsWith("large") ? 9 : 1]);
      relabel(name, Map.of(Metadata.TAG + "t", name.endsWith("untagged") ? "no" : "yes"));
    }
    rule(
        new LifecycleRule(
            "r",
            true,
            new LifecycleRule.Filter("log/", Map.of("t", "yes"), 0, 8),
            3,
            null,
            false,
            0,
            0,
            0));

    assertThat(afterExpiryAt("04T23:59")).hasSize(4);
    assertThat(afterExpiryAt("05T00:00")).containsExactly("log/large9", "log/untagged1", "other1");
  }

  @Test
  void formerVersionsGoButForTheNewestAndTheLocked() throws IOException {
    rig.keepVersions(null);
    for (int size = 1; size <= 5; size++) {
      rig.put("a", new byte[size]);
      relabel("a", new ObjectLock(null, size == 2).fields());
    }
    rule(new LifecycleRule("r", true, ALL, 0, null, false, 2, 1, 0));

    assertThat(afterExpiryAt("03T12:00")).hasSize(5);
    assertThat(afterExpiryAt("04T12:00")).containsExactly("a5", "a4", "a2");
  }

  @Test
  void anExpiredObjectLeavesAMarkerAndThenNothing() throws IOException {
    rig.keepVersions(null);
    rig.put("a", new byte[1]);
    rule(new LifecycleRule("r", true, ALL, 1, null, false, 1, 0, 0));

    assertThat(afterExpiryAt("03T12:00")).containsExactly("a-", "a1");
    assertThat(afterExpiryAt("05T12:00")).isEmpty();
  }

  @Test
  void aRuleAbortsOldUploadsUnlessItIsDisabled() throws IOException {
    rig.put("a", new byte[1]);
    rig.change(
        transaction ->
            transaction.step(same -> MultipartUploads.begin(same, Rig.BUCKET, "up", Map.of())));
    for (boolean enabled : List.of(false, true)) {
      rule(new LifecycleRule("r", enabled, ALL, 0, null, false, 0, 0, 1));
      assertThat(afterExpiryAt("09T00:00")).containsExactly("a1");
      assertThat(
              rig.<List<String>>query(
                  snapshot -> MultipartUploads.idsWhere(snapshot.catalog(), upload -> true)))
          .hasSize(enabled ? 0 : 1);
    }
  }

  @Test
  void anObjectWithNoTimeOfStoringAgesFromTheRule() throws IOException {
    rig = Rig.unpack("/format-1.zip", directory.resolve("old")).at(() -> now);
    rule(
        new LifecycleRule(
            "r",
            true,
            new LifecycleRule.Filter("tree/small", Map.of(), 0, Long.MAX_VALUE),
            1,
            null,
            false,
            0,
            0,
            0));

    assertThat(afterExpiryAt("02T23:59")).anyMatch(name -> name.startsWith("tree/small"));
    now = now.plusSeconds(60);
    assertThat(rig.engine.<Long>inSteps(Expiry::apply)).isOne();
    assertThat(afterExpiryAt("03T00:01")).noneMatch(name -> name.startsWith("tree/small"));
  }
}
