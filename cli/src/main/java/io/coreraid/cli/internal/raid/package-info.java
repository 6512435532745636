/** The commands for HDFS files that are protected in place. */
@NullMarked
package io.coreraid.cli.internal.raid;

import org.jspecify.annotations.NullMarked;
