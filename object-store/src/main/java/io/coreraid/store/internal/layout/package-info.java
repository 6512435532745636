/** Where objects' bytes go: spans in rows, rows in groups, groups on nodes. */
@NullMarked
package io.coreraid.store.internal.layout;

import org.jspecify.annotations.NullMarked;
