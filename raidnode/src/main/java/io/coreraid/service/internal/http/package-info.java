/** HTTP on Vert.x, offered to the rest of the service as blocking calls on worker threads. */
@NullMarked
package io.coreraid.service.internal.http;

import org.jspecify.annotations.NullMarked;
