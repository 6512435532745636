/** How much damage a store has, and which objects it affects, without reading block content. */
@NullMarked
package io.coreraid.store.internal.health;

import org.jspecify.annotations.NullMarked;
