/**
 * Hadoop file systems: a store as {@code coreraid://}, and an HDFS client that decodes around the
 * lost blocks of files that are protected in place.
 */
@NullMarked
package io.coreraid.hadoop;

import org.jspecify.annotations.NullMarked;
