/** The multi-criteria optimal location. */
@NullMarked
package io.coreraid.spatial.internal.locate;

import org.jspecify.annotations.NullMarked;
