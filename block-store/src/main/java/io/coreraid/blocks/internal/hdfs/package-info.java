/** Nodes that are DataNodes. Nothing else in the store loads Hadoop. */
@NullMarked
package io.coreraid.blocks.internal.hdfs;

import org.jspecify.annotations.NullMarked;
