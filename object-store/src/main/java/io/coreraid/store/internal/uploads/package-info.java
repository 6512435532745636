/**
 * Staged, batched and multipart uploads to a store that a service holds. No transaction ever waits
 * for a client.
 */
@NullMarked
package io.coreraid.store.internal.uploads;

import org.jspecify.annotations.NullMarked;
