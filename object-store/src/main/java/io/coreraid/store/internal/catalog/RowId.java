package io.coreraid.store.internal.catalog;

/** Names a data row of a group. */
public record RowId(long group, int row) {}
