/** Extents: the immutable, checksummed files that blocks are made of. */
@NullMarked
package io.coreraid.blocks.internal.extent;

import org.jspecify.annotations.NullMarked;
