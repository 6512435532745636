/** A node's log: segments that hold small extents and commit records, a batch for each sync. */
@NullMarked
package io.coreraid.blocks.internal.log;

import org.jspecify.annotations.NullMarked;
