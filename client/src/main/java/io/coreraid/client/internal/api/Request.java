package io.coreraid.client.internal.api;

/**
 * A request to a service: a record with a {@link Route}, whose components are the request's fields.
 * A request that is not an {@link Operation} needs the service's own state, so the service
 * registers a handler for it.
 *
 * @param <R> the result; {@link Void} if the response is not JSON
 */
@SuppressWarnings("UnusedTypeParameter") // R types the client's calls, and is read by reflection.
public interface Request<R> {}
