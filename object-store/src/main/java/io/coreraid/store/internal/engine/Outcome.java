package io.coreraid.store.internal.engine;

import io.coreraid.store.internal.schema.Doc;
import java.util.List;
import java.util.function.Function;

/** A result, and the block I/O that it took. */
public record Outcome<R>(
    R result,
    long bytesRead,
    long bytesWritten,
    @Doc("What a dry run left undone") List<Transaction.PlannedIo> plan) {
  public <S> Outcome<S> map(Function<R, S> function) {
    return new Outcome<>(function.apply(result), bytesRead, bytesWritten, plan);
  }
}
