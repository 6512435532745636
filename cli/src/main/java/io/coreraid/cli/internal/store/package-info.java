/** The commands that make, check and mend a store and its nodes. */
@NullMarked
package io.coreraid.cli.internal.store;

import org.jspecify.annotations.NullMarked;
