/**
 * The catalog: a store's settings, nodes, buckets, objects and groups, as checksummed entries in
 * SQLite.
 */
@NullMarked
package io.coreraid.store.internal.catalog;

import org.jspecify.annotations.NullMarked;
