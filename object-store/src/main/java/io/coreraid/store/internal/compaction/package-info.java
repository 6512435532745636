/** Giving back the space of dead bytes, patches and thin groups. */
@NullMarked
package io.coreraid.store.internal.compaction;

import org.jspecify.annotations.NullMarked;
