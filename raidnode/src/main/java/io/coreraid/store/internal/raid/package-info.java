/** Protects HDFS files where they are, as HDFS-RAID did. */
@NullMarked
package io.coreraid.store.internal.raid;

import org.jspecify.annotations.NullMarked;
