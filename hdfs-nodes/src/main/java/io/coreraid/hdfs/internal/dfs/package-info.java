/**
 * Access to HDFS through Hadoop's client: a store's directory and nodes, the DataNodes, and the
 * cluster's own files and block replicas.
 */
@NullMarked
package io.coreraid.hdfs.internal.dfs;

import org.jspecify.annotations.NullMarked;
