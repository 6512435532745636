/** Works out how to rebuild lost blocks, and how many losses a layout survives. */
@NullMarked
package io.coreraid.codec.internal.repair;

import org.jspecify.annotations.NullMarked;
