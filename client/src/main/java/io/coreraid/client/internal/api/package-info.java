/**
 * The admin API. Each operation is declared once, as a record with a {@link
 * io.coreraid.client.internal.api.Route}. Its route in the service, its call in the client and its
 * entry in the OpenAPI document all follow from that record.
 */
@NullMarked
package io.coreraid.client.internal.api;

import org.jspecify.annotations.NullMarked;
