/** Protects HDFS files where they are, as HDFS-RAID did. */
@NullMarked
package io.coreraid.raid.internal.inplace;

import org.jspecify.annotations.NullMarked;
