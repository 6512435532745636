/** Geometry on a sphere of the earth's mean radius. */
@NullMarked
package io.coreraid.spatial.internal.geo;

import org.jspecify.annotations.NullMarked;
