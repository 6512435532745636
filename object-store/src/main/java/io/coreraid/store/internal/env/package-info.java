/**
 * What a store takes from the world around it: its directory and locks, the clock, threads and
 * listeners.
 */
@NullMarked
package io.coreraid.store.internal.env;

import org.jspecify.annotations.NullMarked;
