/** Authenticated encryption of what a store writes to its nodes. */
@NullMarked
package io.coreraid.blocks.internal.crypto;

import org.jspecify.annotations.NullMarked;
