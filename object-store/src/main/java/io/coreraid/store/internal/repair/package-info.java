/** Rebuilding lost blocks, and rewriting sound ones on other nodes. */
@NullMarked
package io.coreraid.store.internal.repair;

import org.jspecify.annotations.NullMarked;
