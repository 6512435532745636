/** The RaidNode service, put together from its parts. */
@NullMarked
package io.coreraid.service.internal.server;

import org.jspecify.annotations.NullMarked;
