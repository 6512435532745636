/** Making a new store, or a new catalog for nodes that have one. */
@NullMarked
package io.coreraid.store.internal.setup;

import org.jspecify.annotations.NullMarked;
