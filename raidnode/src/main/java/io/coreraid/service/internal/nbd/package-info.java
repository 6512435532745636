/** Offers an object as a Network Block Device, by doc/proto.md of NetworkBlockDevice/nbd. */
@NullMarked
package io.coreraid.service.internal.nbd;

import org.jspecify.annotations.NullMarked;
