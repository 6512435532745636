/** Operations on objects. */
@NullMarked
package io.coreraid.store.internal.objects;

import org.jspecify.annotations.NullMarked;
