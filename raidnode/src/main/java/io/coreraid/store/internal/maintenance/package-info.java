/** Making, checking, repairing and tidying a store. */
@NullMarked
package io.coreraid.store.internal.maintenance;

import org.jspecify.annotations.NullMarked;
