package io.coreraid.store.internal.objects;

import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.views.AccessView;
import io.coreraid.update.internal.Folding;
import io.coreraid.update.internal.Strategy;

/** How a change reaches the parity. Changes can share a plan only if their modes are equal. */
public record UpdateMode(Strategy strategy, Folding folding) {
  /** The mode of puts, deletes, and updates that ask for nothing else. */
  public static final UpdateMode DEFAULT = new UpdateMode(Strategy.AUTO, Folding.USUAL);

  /** The {@code log} view chooses the strategy only if {@code asked} is {@code auto}. */
  public static UpdateMode of(AccessView view, Strategy asked) {
    Strategy strategy = asked == Strategy.AUTO && view == AccessView.LOG ? Strategy.LOG : asked;
    return new UpdateMode(
        strategy,
        view == AccessView.IN_PLACE
            ? Folding.AT_ONCE
            : strategy == Strategy.LOG ? Folding.LATER : Folding.USUAL);
  }

  public GroupEditor newEditor(Transaction transaction) {
    return new GroupEditor(transaction, strategy, folding);
  }
}
