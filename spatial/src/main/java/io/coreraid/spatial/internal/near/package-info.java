/** The nearest objects, by distance and keywords. */
@NullMarked
package io.coreraid.spatial.internal.near;

import org.jspecify.annotations.NullMarked;
