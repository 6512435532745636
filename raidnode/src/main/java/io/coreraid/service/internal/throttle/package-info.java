/** Sharing the nodes' throughput between clients, bookings and jobs. */
@NullMarked
package io.coreraid.service.internal.throttle;

import org.jspecify.annotations.NullMarked;
