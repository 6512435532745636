/** Changing the data of a group, and its parity with it. */
@NullMarked
package io.coreraid.update.internal;

import org.jspecify.annotations.NullMarked;
