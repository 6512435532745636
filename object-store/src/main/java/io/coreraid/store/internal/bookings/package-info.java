/** Bookings of space and throughput, and the admission control for new bookings. */
@NullMarked
package io.coreraid.store.internal.bookings;

import org.jspecify.annotations.NullMarked;
