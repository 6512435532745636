package io.coreraid.client.internal.api;

import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/** The admin API's root paths and header names, and the list of all its requests. */
public final class Api {
  public static final String ROOT = "/_coreraid";
  public static final String V1 = ROOT + "/v1/";

  /** The request header that chooses an access view, such as scan or random. */
  public static final String VIEW = "x-coreraid-view";

  /** The header that presents a booking's ticket. */
  public static final String TICKET = "x-coreraid-ticket";

  /** The response header that says whether the request's ticket has a booking. */
  public static final String BOOKED = "x-coreraid-booked";

  private Api() {}

  /** Returns the declaration of every request, sorted by path and then by method. */
  public static List<Declaration> declarations() {
    return Stream.of(
            AttributeApi.class,
            BookingApi.class,
            ContentApi.class,
            FileSystemApi.class,
            HealthApi.class,
            ImageApi.class,
            JobApi.class,
            KeyApi.class,
            NodeApi.class,
            ObjectApi.class,
            RaidApi.class,
            ServiceApi.class,
            SpatialApi.class,
            SyncApi.class,
            VersionApi.class)
        .flatMap(subject -> Stream.of(subject.getDeclaredClasses()))
        .filter(Request.class::isAssignableFrom)
        .map(Declaration::of)
        .sorted(Comparator.comparing(Declaration::path).thenComparing(Declaration::method))
        .toList();
  }
}
