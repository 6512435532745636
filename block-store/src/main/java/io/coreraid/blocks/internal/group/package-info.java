/** Reading, decoding and writing the blocks of a group. */
@NullMarked
package io.coreraid.blocks.internal.group;

import org.jspecify.annotations.NullMarked;
