/** Byte-level encoding, bounded concurrency and file locks. */
@NullMarked
package io.coreraid.blocks.internal.io;

import org.jspecify.annotations.NullMarked;
