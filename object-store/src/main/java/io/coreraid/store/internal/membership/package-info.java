/** Adding, replacing, draining and rebalancing nodes. */
@NullMarked
package io.coreraid.store.internal.membership;

import org.jspecify.annotations.NullMarked;
