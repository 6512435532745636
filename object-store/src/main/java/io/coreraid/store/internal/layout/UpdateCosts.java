package io.coreraid.store.internal.layout;

import io.coreraid.codec.internal.plan.Plan;
import io.coreraid.update.internal.Strategy;
import io.coreraid.update.internal.UpdatePlanner;
import java.util.Collection;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.ToLongFunction;

/**
 * One change's share of the costs of an editor's plans. The cost of a group's plan is divided among
 * the changes by the bytes that each wrote or released in that group, and the shares add up.
 */
public final class UpdateCosts {
  private final Map<Strategy, Long> estimates = new EnumMap<>(Strategy.class);
  private long bytesByDiff;
  private long bytesAfresh;
  private long plannedReads;
  private long plannedWrites;
  private long bytesRead;
  private long bytesWritten;

  /** A share of {@code weight} parts in {@code whole}, which follows {@code before} parts. */
  private record Share(long before, long weight, long whole) {
    long of(long total) {
      return scale(total, before + weight) - scale(total, before);
    }

    private long scale(long total, long parts) {
      return parts == whole ? total : (long) ((double) total * parts / whole);
    }
  }

  /** For changes that report no estimates. */
  UpdateCosts() {}

  UpdateCosts(Strategy asked) {
    for (Strategy strategy : List.of(Strategy.AUTO, Strategy.DELTA, Strategy.REENCODE, asked)) {
      estimates.put(strategy, 0L);
    }
  }

  /**
   * Divides the costs of one plan by weight. {@code bytesRead} gives what a strategy would read.
   */
  static void charge(
      Map<UpdateCosts, Long> weights,
      Strategy used,
      UpdatePlanner.Planned chosen,
      ToLongFunction<Strategy> bytesRead) {
    long reads = bytesRead.applyAsLong(used);
    long writes = writtenAtMost(chosen.plan());
    Map<Strategy, Long> totals = new EnumMap<>(Map.of(used, reads));
    divide(
        weights.keySet(),
        costs -> weights.getOrDefault(costs, 0L),
        (costs, share) -> {
          costs.bytesByDiff += share.of(chosen.bytesByDiff());
          costs.bytesAfresh += share.of(chosen.bytesAfresh());
          costs.plannedReads += share.of(reads);
          costs.plannedWrites += share.of(writes);
          costs.estimates.replaceAll(
              (strategy, bytes) ->
                  bytes + share.of(totals.computeIfAbsent(strategy, bytesRead::applyAsLong)));
        });
  }

  /**
   * Divides the I/O that was counted, which includes folding and copies for versions, in proportion
   * to the I/O that was planned.
   */
  static void divideIo(Collection<UpdateCosts> all, long read, long written) {
    boolean reads = all.stream().anyMatch(costs -> costs.plannedReads > 0);
    divide(
        all,
        costs -> reads ? costs.plannedReads : costs.plannedWrites,
        (costs, share) -> costs.bytesRead = share.of(read));
    divide(
        all,
        costs -> costs.plannedWrites,
        (costs, share) -> costs.bytesWritten = share.of(written));
  }

  /** The bytes that each strategy would read. */
  public Map<Strategy, Long> estimates() {
    return new EnumMap<>(estimates);
  }

  /** How most of the changed bytes reached their rows' parity. */
  public Strategy prevailing() {
    return bytesByDiff >= bytesAfresh ? Strategy.DELTA : Strategy.REENCODE;
  }

  /** Known after {@link GroupEditor#divideIo}. */
  public long bytesRead() {
    return bytesRead;
  }

  /** Known after {@link GroupEditor#divideIo}. */
  public long bytesWritten() {
    return bytesWritten;
  }

  private static void divide(
      Collection<UpdateCosts> all,
      ToLongFunction<UpdateCosts> weightOf,
      BiConsumer<UpdateCosts, Share> receiver) {
    long whole = 0;
    for (UpdateCosts costs : all) {
      whole += weightOf.applyAsLong(costs);
    }
    long before = 0;
    for (UpdateCosts costs : all) {
      long weight = weightOf.applyAsLong(costs);
      receiver.accept(costs, new Share(before, weight, whole));
      before += weight;
    }
  }

  private static long writtenAtMost(Plan plan) {
    long bytes = 0;
    for (Plan.Stage stage : plan.stages()) {
      bytes += (long) stage.range().length() * stage.recipe().outputs().size();
    }
    return bytes;
  }
}
