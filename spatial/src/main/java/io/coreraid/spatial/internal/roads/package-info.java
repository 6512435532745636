/** Road networks from OpenStreetMap XML. */
@NullMarked
package io.coreraid.spatial.internal.roads;

import org.jspecify.annotations.NullMarked;
