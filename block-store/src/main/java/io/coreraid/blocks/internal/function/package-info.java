/** Running an object function over blocks, and the functions that come with coreraid. */
@NullMarked
package io.coreraid.blocks.internal.function;

import org.jspecify.annotations.NullMarked;
