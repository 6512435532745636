package io.coreraid.service.internal.server;

import io.coreraid.client.internal.api.Api;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.auth.Section;
import io.coreraid.service.internal.throttle.Grant;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;

/**
 * The APIs, once for ordinary requests and once for each ticket, so that each counts its I/O apart.
 * Thread-safe.
 */
final class Lanes {
  private static final int MAX_LANES = 1024;

  /** Both APIs, on one meter. */
  record Lane(Section s3, Section admin) {}

  private final Engine engine;
  private final Function<Grant, Lane> open;
  private final Lane ordinary;
  private final Map<String, Lane> booked = new LinkedHashMap<>(16, 0.75f, true);

  Lanes(Engine engine, Lane ordinary, Function<Grant, Lane> open) {
    this.engine = engine;
    this.ordinary = ordinary;
    this.open = open;
  }

  Lane ordinary() {
    return ordinary;
  }

  /**
   * A ticket that has no booking fails no request, since the work may outlast its window. The
   * answer says so.
   */
  Lane of(Call call, boolean admin) throws IOException {
    String name =
        admin ? call.query().getOrDefault("name", "") : call.path().replaceFirst("^/[^/]*/?", "");
    String given =
        call.headers().containsKey(Api.TICKET)
            ? call.header(Api.TICKET)
            : Address.of(name).ticket();
    if (given == null) {
      return ordinary;
    }
    String ticket = given.strip().toLowerCase(Locale.ROOT);
    Grant grant = new Grant(engine, ticket);
    boolean known = grant.isBooked();
    call.exchange().setHeader(Api.BOOKED, Boolean.toString(known));
    return known ? laneOf(ticket, grant) : ordinary;
  }

  private synchronized Lane laneOf(String ticket, Grant grant) {
    Lane lane = booked.computeIfAbsent(ticket, key -> open.apply(grant));
    if (booked.size() > MAX_LANES) {
      booked.remove(booked.keySet().iterator().next());
    }
    return lane;
  }
}
