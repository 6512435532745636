/** Typed attributes, collections, and queries over them. */
@NullMarked
package io.coreraid.store.internal.attributes;

import org.jspecify.annotations.NullMarked;
