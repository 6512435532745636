package io.coreraid.store.internal.layout;

import io.coreraid.update.internal.Strategy;
import io.coreraid.update.internal.UpdatePlanner;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.function.ToLongFunction;

/**
 * The bytes that each strategy would read for a set of edits, and which strategy the edits mostly
 * used.
 */
public final class UpdateCosts {
  private final Map<Strategy, Long> estimates = new EnumMap<>(Strategy.class);
  private long bytesByDiff;
  private long bytesAfresh;

  UpdateCosts(Strategy asked) {
    for (Strategy strategy : List.of(Strategy.AUTO, Strategy.DELTA, Strategy.REENCODE, asked)) {
      estimates.put(strategy, 0L);
    }
  }

  void add(UpdatePlanner.Planned chosen, ToLongFunction<Strategy> bytesRead) {
    bytesByDiff += chosen.bytesByDiff();
    bytesAfresh += chosen.bytesAfresh();
    estimates.replaceAll((strategy, bytes) -> bytes + bytesRead.applyAsLong(strategy));
  }

  public Map<Strategy, Long> estimates() {
    return new EnumMap<>(estimates);
  }

  /** How most of the changed bytes reached their rows' parity. */
  public Strategy prevailing() {
    return bytesByDiff >= bytesAfresh ? Strategy.DELTA : Strategy.REENCODE;
  }
}
