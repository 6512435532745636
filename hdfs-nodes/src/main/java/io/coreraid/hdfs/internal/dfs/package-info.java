/** Nodes that are DataNodes. Nothing else in the store loads Hadoop. */
@NullMarked
package io.coreraid.hdfs.internal.dfs;

import org.jspecify.annotations.NullMarked;
