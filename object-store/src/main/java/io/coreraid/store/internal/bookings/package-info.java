/** Reservations of space and throughput: what is booked, and what is admitted. */
@NullMarked
package io.coreraid.store.internal.bookings;

import org.jspecify.annotations.NullMarked;
