package io.coreraid.client.internal.api;

/**
 * A request to a service: a record with a {@link Route}, whose components are the request's fields.
 * One that is no {@link Operation} needs the service's own state, and has its handler there.
 *
 * @param <R> the result; {@link Void} if the answer is not JSON
 */
@SuppressWarnings("UnusedTypeParameter") // It types the client's calls, and is read by reflection.
public interface Request<R> {}
