package io.coreraid.store.internal.catalog;

/**
 * A node that is a member of the store.
 *
 * @param disk the random id that the node's label must have
 * @param location where it was when it joined; only a hint, since nodes are known by label
 */
public record NodeEntry(int id, long disk, String location) {}
