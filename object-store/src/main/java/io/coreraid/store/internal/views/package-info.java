/** Access views: how a reader or writer declares the way it works. All show the same bytes. */
@NullMarked
package io.coreraid.store.internal.views;

import org.jspecify.annotations.NullMarked;
