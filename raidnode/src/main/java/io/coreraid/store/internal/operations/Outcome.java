package io.coreraid.store.internal.operations;

import io.coreraid.store.internal.engine.Transaction;
import java.util.List;

/**
 * A result, and the block I/O that it took.
 *
 * @param plan what a dry run left undone
 */
public record Outcome<R>(
    R result, long bytesRead, long bytesWritten, List<Transaction.PlannedIo> plan) {}
