/** HDFS-RAID's configuration: codecs, and the policies of raid.xml. */
@NullMarked
package io.coreraid.raid.internal.policy;

import org.jspecify.annotations.NullMarked;
