/** Rules that expire objects, former versions and unfinished uploads. */
@NullMarked
package io.coreraid.store.internal.lifecycle;

import org.jspecify.annotations.NullMarked;
