/** What a client needs to reach a service: its address, a key and a certificate. */
@NullMarked
package io.coreraid.client.internal.access;

import org.jspecify.annotations.NullMarked;
