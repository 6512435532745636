/** The commands that find objects by place. */
@NullMarked
package io.coreraid.cli.internal.spatial;

import org.jspecify.annotations.NullMarked;
