package io.coreraid.blocks.internal.extent;

/**
 * Identifies a block of someone else's file. The owner gives a block a new stamp whenever it
 * changes, so equal ids mean equal bytes.
 *
 * @param offset where the block starts in its file
 */
public record ForeignId(long inode, long offset, long blockId, long stamp) {}
