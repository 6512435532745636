package io.coreraid.testing;

import io.coreraid.codec.model.Shape;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Supplier;

/** Seeded random operations, each with the contents that a plain map says it must leave. */
public final class Workload {
  /** Something to do to a store. */
  public interface Action {
    void on(Rig rig) throws IOException;
  }

  /** An operation, its outcome, and the names that get a new version or lose their object. */
  public record Operation(
      String name, Action action, SortedMap<String, byte[]> after, Set<String> replaced) {
    public Operation(String name, Action action, SortedMap<String, byte[]> after) {
      this(name, action, after, Set.of());
    }
  }

  private final Random random;
  private final Shape shape;
  private final int blockBytes;
  private final Supplier<Strategy> strategy;
  private List<Integer> numbers = List.of(0, 1, 2, 3, 4, 5, 6, 7);

  public Workload(Random random, Shape shape, int blockBytes, Supplier<Strategy> strategy) {
    this.random = random;
    this.shape = shape;
    this.blockBytes = blockBytes;
    this.strategy = strategy;
  }

  /** From now on it makes only objects with these numbers. */
  public Workload naming(List<Integer> only) {
    numbers = only;
    return this;
  }

  public Operation next(SortedMap<String, byte[]> before) {
    SortedMap<String, byte[]> after = new TreeMap<>(before);
    int kind = before.isEmpty() ? random.nextInt(3) : random.nextInt(13);
    String other = name();
    if (kind < 2) {
      after.put(other, noise(size()));
      return new Operation(
          "put " + other, rig -> rig.put(other, after.get(other)), after, Set.of(other));
    }
    if (kind == 2) {
      Map<String, byte[]> batch = new TreeMap<>();
      for (int i = 0; i < 5; i++) {
        batch.put(name(), noise(random.nextInt(4) == 0 ? size() : random.nextInt(2 * blockBytes)));
      }
      after.putAll(batch);
      return new Operation(
          "put " + batch.keySet(), rig -> rig.putAll(batch), after, batch.keySet());
    }
    String name = List.copyOf(before.keySet()).get(random.nextInt(before.size()));
    byte[] old = after.remove(name);
    switch (kind) {
      case 3:
        return new Operation("rm " + name, rig -> rig.remove(name), after, Set.of(name));
      case 4:
        after.put(other, old);
        return new Operation(
            "mv " + name + " " + other,
            rig -> rig.move(name, other),
            after,
            name.equals(other) ? Set.of() : Set.of(name, other));
      case 5:
        int size = size();
        after.put(name, Arrays.copyOf(old, size));
        return new Operation(
            "truncate " + name + " " + size,
            rig -> rig.truncate(name, size),
            after,
            size == old.length ? Set.of() : Set.of(name));
      case 6:
        return new Operation("compact", Rig::compact, before);
      default:
        return kind == 7 ? match(name, old, after) : update(name, old, after);
    }
  }

  private Operation match(String name, byte[] old, SortedMap<String, byte[]> after) {
    byte[] edited = Arrays.copyOf(old, random.nextBoolean() ? old.length : size());
    for (int i = random.nextInt(8); i > 0 && edited.length > 0; i--) {
      edited[random.nextInt(edited.length)]++;
    }
    after.put(name, edited);
    Strategy how = strategy.get();
    return new Operation(
        "match " + name + " " + how,
        rig -> rig.match(name, edited, how),
        after,
        Arrays.equals(old, edited) ? Set.of() : Set.of(name));
  }

  private Operation update(String name, byte[] old, SortedMap<String, byte[]> after) {
    int offset =
        Math.min(old.length, random.nextInt(3) == 0 ? size() : random.nextInt(old.length + 1));
    byte[] data = noise(random.nextBoolean() ? random.nextInt(300) : size());
    byte[] edited = Arrays.copyOf(old, Math.max(old.length, offset + data.length));
    System.arraycopy(data, 0, edited, offset, data.length);
    after.put(name, edited);
    Strategy how = strategy.get();
    return new Operation(
        "update " + name + " " + offset + "+" + data.length + " " + how,
        rig -> rig.update(name, offset, data, how),
        after,
        data.length == 0 ? Set.of() : Set.of(name));
  }

  private String name() {
    return "object" + numbers.get(random.nextInt(numbers.size()));
  }

  /** Often at or next to the edge of a chunk, a block, a row or a group. */
  private int size() {
    int row = shape.k() * blockBytes;
    int unit = new int[] {4096, blockBytes, row, row * shape.t()}[random.nextInt(4)];
    return random.nextBoolean()
        ? random.nextInt(unit * 3 / 2)
        : Math.max(0, unit * random.nextInt(3) + random.nextInt(3) - 1);
  }

  private byte[] noise(int length) {
    return Noise.bytes(random.nextLong(), length);
  }
}
