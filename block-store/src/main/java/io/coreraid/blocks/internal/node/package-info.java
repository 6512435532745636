/** Nodes: the places that fail independently and hold a store's files. */
@NullMarked
package io.coreraid.blocks.internal.node;

import org.jspecify.annotations.NullMarked;
