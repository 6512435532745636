package io.coreraid.store.internal.journal;

/**
 * Which commit a journal file holds, or is a checkpoint of.
 *
 * @param parent the id of the commit before it; 0 in a checkpoint
 */
public record Stamp(long store, long sequence, long id, long parent) {}
