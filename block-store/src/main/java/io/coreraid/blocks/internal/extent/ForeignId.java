package io.coreraid.blocks.internal.extent;

/**
 * A block of someone else's HDFS file. HDFS gives a block a new stamp whenever it changes, so equal
 * sources have equal bytes.
 *
 * @param offset where the block starts in its file
 */
public record ForeignId(long inode, long offset, long blockId, long stamp) {}
