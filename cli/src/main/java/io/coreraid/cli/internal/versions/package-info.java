/** The commands for former versions. */
@NullMarked
package io.coreraid.cli.internal.versions;

import org.jspecify.annotations.NullMarked;
