package io.coreraid.store.internal.engine;

import io.coreraid.store.internal.schema.Doc;
import java.util.List;

/** A result, and the block I/O that it took. */
public record Outcome<R>(
    R result,
    long bytesRead,
    long bytesWritten,
    @Doc("What a dry run left undone") List<Transaction.PlannedIo> plan) {}
