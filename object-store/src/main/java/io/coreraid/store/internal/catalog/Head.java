package io.coreraid.store.internal.catalog;

/**
 * The last commit that the index holds.
 *
 * @param id random, which tells apart two commits that tried for one sequence number
 * @param adopted whether it may be on fewer than a majority of the nodes, as one found in the
 *     journal may
 * @param checkpointBytes the size of the last snapshot
 * @param journalBytes the weight of the commits since then
 */
public record Head(
    long sequence, long id, boolean adopted, long checkpointBytes, long journalBytes) {}
