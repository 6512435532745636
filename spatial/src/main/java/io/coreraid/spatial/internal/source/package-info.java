/** What the queries read from the store. */
@NullMarked
package io.coreraid.spatial.internal.source;

import org.jspecify.annotations.NullMarked;
