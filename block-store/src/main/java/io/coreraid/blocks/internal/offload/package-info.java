/** The seam through which work on blocks is sent to the nodes that hold them. */
@NullMarked
package io.coreraid.blocks.internal.offload;

import org.jspecify.annotations.NullMarked;
