/**
 * Finding a store's nodes. The seam between the engine and whatever holds its files, and the
 * provider for local directories.
 */
@NullMarked
package io.coreraid.store.internal.nodes;

import org.jspecify.annotations.NullMarked;
