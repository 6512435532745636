/** The commands that book space and throughput. */
@NullMarked
package io.coreraid.cli.internal.reservations;

import org.jspecify.annotations.NullMarked;
