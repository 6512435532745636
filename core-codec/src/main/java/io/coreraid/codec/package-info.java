/** The CORE code on arrays in memory. Supported API. */
@NullMarked
package io.coreraid.codec;

import org.jspecify.annotations.NullMarked;
