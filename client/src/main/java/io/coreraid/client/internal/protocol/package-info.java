/**
 * The wire formats that the service and its clients share: JSON, frames, URL encoding and request
 * signatures.
 */
@NullMarked
package io.coreraid.client.internal.protocol;

import org.jspecify.annotations.NullMarked;
