/** Merges small changes that wait together into one transaction, with one plan for each group. */
@NullMarked
package io.coreraid.store.internal.batching;

import org.jspecify.annotations.NullMarked;
