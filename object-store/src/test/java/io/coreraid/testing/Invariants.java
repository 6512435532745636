package io.coreraid.testing;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.CoreCodec;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.objects.Inspect;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** What must hold of a store, checked from outside its own code paths. */
public final class Invariants {
  private Invariants() {}

  public static boolean same(Map<String, byte[]> a, Map<String, byte[]> b) {
    return a.keySet().equals(b.keySet())
        && a.keySet().stream().allMatch(name -> Arrays.equals(a.get(name), b.get(name)));
  }

  public static void assertHolds(Rig rig, Map<String, byte[]> expected) throws IOException {
    Map<String, byte[]> actual = rig.contents();
    assertThat(actual.keySet()).isEqualTo(expected.keySet());
    expected.forEach(
        (name, bytes) ->
            assertThat(Arrays.mismatch(actual.get(name), bytes))
                .as("first wrong byte of %s", name)
                .isEqualTo(-1));
  }

  /** Everything that is true of a store with no damage. */
  public static void assertSound(Rig rig) throws IOException {
    for (GroupEntry entry : rig.groups()) {
      assertPlacement(entry.group());
      assertFreshParity(rig, entry.group());
      entry
          .group()
          .blocks()
          .values()
          .forEach(block -> assertThat(block.extents().size()).isBetween(1, 32 + 1));
    }
    assertLiveBytes(rig);
    assertNoLeak(rig);
    rig.query(
        snapshot -> {
          snapshot.index().verifyWithDerivedTables(Meter.NONE);
          return null;
        });
  }

  /** No online node holds a file of extents that the catalog lacks, or one that is half written. */
  public static void assertNoLeak(Rig rig) throws IOException {
    Set<NodeFile> used = new HashSet<>();
    rig.groups().forEach(entry -> used.addAll(entry.files()));
    for (Map.Entry<Integer, Node> online :
        rig.query(snapshot -> snapshot.nodes().online()).entrySet()) {
      Node node = online.getValue();
      List<String> directories = new ArrayList<>(List.of("containers"));
      node.list("extents").forEach(name -> directories.add("extents/" + name));
      for (String directory : directories) {
        for (String name : node.list(directory)) {
          NodeFile file = new NodeFile(online.getKey(), directory + "/" + name);
          assertThat(used.contains(file)).as("%s is in use", file).isTrue();
        }
      }
      for (String directory : List.of("journal", "snapshots", "checkpoints", "log")) {
        assertThat(node.list(directory)).noneMatch(name -> name.endsWith(".partial"));
      }
    }
  }

  public static void assertPlacement(Group group) {
    Set<String> taken = new HashSet<>();
    group
        .blocks()
        .forEach(
            (cell, block) -> {
              assertThat(taken.add("row " + cell.row() + " node " + block.node())).isTrue();
              assertThat(taken.add("column " + cell.column() + " node " + block.node())).isTrue();
            });
  }

  private static void assertFreshParity(Rig rig, Group group) throws IOException {
    Shape shape = group.shape();
    int length = group.span(shape.cells()).end();
    byte[][][] stored = new byte[shape.t() + 1][shape.n()][];
    byte[][][] fresh = new byte[shape.t() + 1][shape.n()][];
    rig.query(
        snapshot -> {
          for (Cell cell : shape.cells()) {
            ByteArrayOutputStream out = new ByteArrayOutputStream();
            Inspect.block(snapshot, group.id(), cell, out);
            stored[cell.row()][cell.column()] = Arrays.copyOf(out.toByteArray(), length);
            fresh[cell.row()][cell.column()] =
                Arrays.copyOf(shape.isData(cell) ? out.toByteArray() : new byte[0], length);
          }
          return null;
        });
    assertThat(rig.lastIo.bypassedNodes()).as("nodes decoded around").isEmpty();
    new CoreCodec(shape).encode(fresh);
    assertThat(Arrays.deepEquals(stored, fresh))
        .as("group %d has the parity of a fresh encode", group.id())
        .isTrue();
  }

  private static void assertLiveBytes(Rig rig) throws IOException {
    Map<String, Long> referred = new HashMap<>();
    rig.query(
        snapshot -> {
          snapshot
              .catalog()
              .forEachObject(
                  (bucket, object) ->
                      object
                          .spans()
                          .forEach(
                              span ->
                                  referred.merge(
                                      span.group() + "/" + span.row(), span.length(), Long::sum)));
          return null;
        });
    Map<String, Long> recorded = new HashMap<>();
    for (GroupEntry entry : rig.groups()) {
      assertThat(entry.liveBytes()).isPositive();
      for (int row = 0; row < entry.rows().size(); row++) {
        recorded.put(entry.id() + "/" + row, entry.rows().get(row).liveBytes());
      }
    }
    recorded.values().removeIf(bytes -> bytes == 0);
    assertThat(recorded).isEqualTo(referred);
  }
}
