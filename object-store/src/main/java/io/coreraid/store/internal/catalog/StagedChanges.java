package io.coreraid.store.internal.catalog;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;

/**
 * A slice of a large commit whose costly part is done already, so that other commits wait only for
 * the entries themselves to be written. Staging adds the postings of the new values beside those of
 * the old, and {@link Index#unstage} later drops the ones that no entry has. Meanwhile the
 * secondary index lists too much, and never too little.
 *
 * @param entries objects' entries, which nobody else may change until the slice is unstaged
 * @param digest what they add to the index's digest
 * @param growth what they add to the counters
 * @param row names the record of the postings that may be in excess, which outlasts a crash
 */
public record StagedChanges(
    List<Entry> entries, long digest, Map<ByteBuffer, Long> growth, long row) {}
