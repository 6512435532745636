/**
 * The blocks of HDFS files that are protected in place: which files they belong to, where their
 * replicas go, and how a lost block is restored.
 */
@NullMarked
package io.coreraid.hdfs.internal.foreign;

import org.jspecify.annotations.NullMarked;
