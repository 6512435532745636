package io.coreraid.store.internal.catalog;

/**
 * The last commit that the index holds.
 *
 * @param id random, to tell apart two commits that were written with the same sequence number
 * @param adopted whether the commit may be on fewer than a majority of the nodes, as when it was
 *     replayed from the journal
 * @param checkpointBytes the size of the last checkpoint
 * @param journalBytes the size of the commits since that checkpoint, with small commits rounded up
 */
public record Head(
    long sequence, long id, boolean adopted, long checkpointBytes, long journalBytes) {}
