/** Consistent snapshots of a store, and atomic, durable changes to it. */
@NullMarked
package io.coreraid.store.internal.engine;

import org.jspecify.annotations.NullMarked;
