/** Keeps a stored tree equal to a local one, through any backend. */
@NullMarked
package io.coreraid.client.internal.sync;

import org.jspecify.annotations.NullMarked;
