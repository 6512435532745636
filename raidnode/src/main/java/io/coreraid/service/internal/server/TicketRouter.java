package io.coreraid.service.internal.server;

import io.coreraid.client.internal.api.Api;
import io.coreraid.service.internal.auth.ApiHandler;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.throttle.BookedRate;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;

/**
 * Chooses the API handlers for a request by its booking ticket. Each booked ticket has its own
 * handlers, so that its I/O is metered separately; all other requests share one set. Thread-safe.
 */
final class TicketRouter {
  private static final int MAX_TICKETS = 1024;

  /** The S3 and admin handlers that share one I/O meter. */
  record Apis(ApiHandler s3, ApiHandler admin) {}

  private final Engine engine;
  private final Function<BookedRate, Apis> open;
  private final Apis ordinary;
  private final Map<String, Apis> booked = new LinkedHashMap<>(16, 0.75f, true);

  TicketRouter(Engine engine, Apis ordinary, Function<BookedRate, Apis> open) {
    this.engine = engine;
    this.ordinary = ordinary;
    this.open = open;
  }

  Apis ordinary() {
    return ordinary;
  }

  /**
   * Returns the handlers for a call. A ticket with no booking gets the ordinary handlers rather
   * than an error, since work may outlast its booking. The {@link Api#BOOKED} response header tells
   * the client which happened.
   */
  Apis of(Call call, boolean admin) throws IOException {
    String name = admin ? call.query().getOrDefault("name", "") : call.pathInBucket();
    String given =
        call.headers().containsKey(Api.TICKET)
            ? call.header(Api.TICKET)
            : Address.of(name).ticket();
    if (given == null || call.key().isAnonymous()) {
      return ordinary;
    }
    String ticket = given.strip().toLowerCase(Locale.ROOT);
    BookedRate bookedRate = new BookedRate(engine, ticket);
    boolean known = bookedRate.isBooked();
    call.exchange().setHeader(Api.BOOKED, Boolean.toString(known));
    return known ? apisOf(ticket, bookedRate) : ordinary;
  }

  private synchronized Apis apisOf(String ticket, BookedRate bookedRate) {
    Apis apis = booked.computeIfAbsent(ticket, key -> open.apply(bookedRate));
    if (booked.size() > MAX_TICKETS) {
      booked.remove(booked.keySet().iterator().next());
    }
    return apis;
  }
}
