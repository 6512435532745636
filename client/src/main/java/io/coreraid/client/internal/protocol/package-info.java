/** What the service and its clients must agree on. Nothing here loads the server. */
@NullMarked
package io.coreraid.client.internal.protocol;

import org.jspecify.annotations.NullMarked;
