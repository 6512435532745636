package io.coreraid.testing;

import io.coreraid.store.internal.objects.Revert;
import io.coreraid.store.internal.versions.BucketVersions;
import io.coreraid.store.internal.versions.VersionChoice;
import java.util.List;
import java.util.Random;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.IntStream;

/**
 * A workload in a bucket that keeps three former versions, which the model has as NAME@1 (the
 * newest) to NAME@3.
 */
public record VersionedWorkload(Random random, Workload plain) {
  public static final int KEEP = 3;

  public Workload.Operation next(SortedMap<String, byte[]> before) {
    List<String> former = before.keySet().stream().filter(name -> name.contains("@")).toList();
    if (!former.isEmpty() && random.nextInt(5) == 0) {
      return onAVersion(before, former.get(random.nextInt(former.size())));
    }
    SortedMap<String, byte[]> current = new TreeMap<>(before);
    former.forEach(current::remove);
    Workload.Operation operation = plain.next(current);
    SortedMap<String, byte[]> after = new TreeMap<>(operation.after());
    former.forEach(name -> after.put(name, before.get(name)));
    operation.replaced().forEach(name -> push(before, after, name));
    return new Workload.Operation(operation.name(), operation.action(), after);
  }

  private Workload.Operation onAVersion(SortedMap<String, byte[]> before, String version) {
    SortedMap<String, byte[]> after = new TreeMap<>(before);
    String name = version.split("@")[0];
    int age = Integer.parseInt(version.split("@")[1]);
    if (random.nextBoolean()) {
      push(before, after, name);
      after.put(name, before.get(version));
      return new Workload.Operation(
          "restore " + version,
          rig ->
              Revert.run(
                  rig.context(),
                  Rig.BUCKET,
                  name,
                  new VersionChoice(rig.formerId(name, age), null)),
          after);
    }
    IntStream.rangeClosed(age, KEEP)
        .forEach(
            i -> after.compute(name + "@" + i, (key, old) -> before.get(name + "@" + (i + 1))));
    return new Workload.Operation(
        "erase " + version,
        rig -> new BucketVersions(Rig.BUCKET).erase(rig.context(), name, rig.formerId(name, age)),
        after);
  }

  private static void push(
      SortedMap<String, byte[]> before, SortedMap<String, byte[]> after, String name) {
    if (before.containsKey(name)) {
      IntStream.rangeClosed(1, KEEP)
          .forEach(
              i ->
                  after.compute(
                      name + "@" + i,
                      (key, old) -> before.get(i == 1 ? name : name + "@" + (i - 1))));
    }
  }
}
