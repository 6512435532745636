/** Finds objects by place. */
@NullMarked
package io.coreraid.spatial;

import org.jspecify.annotations.NullMarked;
