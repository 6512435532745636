/** Plans: which ranges of which blocks are what linear combinations of which others. */
@NullMarked
package io.coreraid.codec.internal.plan;

import org.jspecify.annotations.NullMarked;
