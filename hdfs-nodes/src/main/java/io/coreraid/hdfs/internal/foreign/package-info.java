/**
 * The blocks of HDFS files that are protected in place: whose they are, where their replicas go,
 * and how a lost one is put back.
 */
@NullMarked
package io.coreraid.hdfs.internal.foreign;

import org.jspecify.annotations.NullMarked;
