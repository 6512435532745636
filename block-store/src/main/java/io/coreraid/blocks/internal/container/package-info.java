/** Containers: files that hold many extents. */
@NullMarked
package io.coreraid.blocks.internal.container;

import org.jspecify.annotations.NullMarked;
