/** HDFS files and trees as input to a store. */
@NullMarked
package io.coreraid.hdfs.internal.files;

import org.jspecify.annotations.NullMarked;
