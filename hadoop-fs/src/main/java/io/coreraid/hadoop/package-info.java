/** A store as a Hadoop file system. */
@NullMarked
package io.coreraid.hadoop;

import org.jspecify.annotations.NullMarked;
