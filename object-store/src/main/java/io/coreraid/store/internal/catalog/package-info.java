/** What a store knows about itself, as checksummed entries in SQLite. */
@NullMarked
package io.coreraid.store.internal.catalog;

import org.jspecify.annotations.NullMarked;
