/**
 * The commands' interface to a store, and its implementation for a store opened in this process.
 */
@NullMarked
package io.coreraid.client.internal.backend;

import org.jspecify.annotations.NullMarked;
