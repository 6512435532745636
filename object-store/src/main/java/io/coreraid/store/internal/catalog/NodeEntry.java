package io.coreraid.store.internal.catalog;

/**
 * A member of the store.
 *
 * @param disk what its label must say
 * @param location where it was when it joined; only a hint, since nodes are known by label
 */
public record NodeEntry(int id, long disk, String location) {}
