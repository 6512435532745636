/** A cluster's DataNodes as the nodes of a store. */
@NullMarked
package io.coreraid.hdfs.internal.provider;

import org.jspecify.annotations.NullMarked;
