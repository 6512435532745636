/**
 * Work that is sent to the DataNodes' plugins. Each function holds both ends of its conversation.
 */
@NullMarked
package io.coreraid.hdfs.internal.remote;

import org.jspecify.annotations.NullMarked;
