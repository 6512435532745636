package io.coreraid.service.internal.admin;

import io.coreraid.codec.model.Shape;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.metrics.Metrics;
import io.coreraid.service.internal.protocol.Api;
import io.coreraid.service.internal.protocol.FileMap;
import io.coreraid.service.internal.s3.Level;
import io.coreraid.service.internal.work.Caretaker;
import io.coreraid.service.internal.work.Survey;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.engine.StoreDirectory;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.maintenance.Cluster;
import io.coreraid.store.internal.objects.Inspect;
import io.coreraid.store.internal.objects.Listed;
import io.coreraid.store.internal.operations.Listing;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The routes that only look. */
record Views(SharedWriter writer, Metrics metrics, Caretaker caretaker) {
  private static final int MAX_PAGE = 1000;
  private static final int LEVEL_PAGE = 100;
  private static final int MAX_GROUPS = 100;

  private record Traffic(
      long requests,
      long clientBytesRead,
      long clientBytesWritten,
      long jobBytesRead,
      long jobBytesWritten) {}

  private record Overview(Instant time, @Nullable Survey survey, Traffic traffic) {}

  private record Groups(List<Inspect.GroupInfo> groups, @Nullable Long next) {}

  static Api.Info info(AdminCall request) throws IOException {
    StoreDirectory store = request.engine().directory();
    return new Api.Info(
        request.call().key().readOnly(),
        Stream.concat(Stream.of(store.path()), store.mounts().stream())
            .map(Path::toString)
            .toList(),
        Cluster.provides(store));
  }

  Object ready(AdminCall request) throws IOException {
    Shape shape = request.engine().look(view -> view.catalog().settings().shape());
    // A row needs one block of redundancy. With no majority there are no writable nodes at all.
    if (writer.writableNodes().size() <= shape.k()) {
      throw new HttpError(503, "NotReady", "too few nodes take writes; reads may still work");
    }
    return Map.of("ready", true);
  }

  /** From the last survey, so it costs nothing however often it is asked. */
  Object overview(AdminCall request) {
    return new Overview(
        Instant.now(),
        caretaker.survey().orElse(null),
        new Traffic(
            metrics.total("requests_total") - metrics.total("requests_total{operation=\"admin_"),
            bytes("read", "clients"),
            bytes("written", "clients"),
            bytes("read", "jobs"),
            bytes("written", "jobs")));
  }

  static Object buckets(AdminCall request) throws IOException {
    return Map.of("buckets", request.engine().look(view -> view.catalog().buckets().keySet()));
  }

  static Api.Page list(AdminCall request) throws IOException {
    Listing listing =
        new Listing(
            request.bucket(),
            request.text("prefix", ""),
            request.text("after", ""),
            limit(request, MAX_PAGE));
    List<Listed> objects = new ArrayList<>();
    return new Api.Page(
        objects,
        request.engine().look(view -> listing.run(view.catalog(), objects::add)).orElse(null));
  }

  static Object level(AdminCall request) throws IOException {
    Level level =
        request
            .engine()
            .look(
                view ->
                    Level.read(
                        view.catalog(),
                        request.bucket(),
                        request.text("prefix", ""),
                        "/",
                        request.text("after", ""),
                        request.call().query().containsKey("limit")
                            ? limit(request, MAX_PAGE)
                            : LEVEL_PAGE));
    return new FileMap.Directory(
        level.prefixes(),
        level.objects().stream().map(Listed::of).toList(),
        level.next().orElse(null));
  }

  static Object groups(AdminCall request) throws IOException {
    int limit = limit(request, MAX_GROUPS);
    List<Inspect.GroupInfo> groups = new ArrayList<>();
    try (View view = request.engine().read()) {
      view.catalog()
          .forEachGroupFrom(
              request.call().number("from", 0),
              limit + 1L,
              entry -> groups.add(Inspect.group(view, entry.id())));
    }
    return groups.size() > limit
        ? new Groups(groups.subList(0, limit), groups.get(limit).id())
        : new Groups(groups, null);
  }

  static Object group(AdminCall request) throws IOException {
    return request.engine().look(view -> Inspect.group(view, Call.number("id", request.id())));
  }

  private long bytes(String way, String by) {
    return metrics.total("node_" + way + "_bytes_total{by=\"" + by);
  }

  private static int limit(AdminCall request, int max) throws HttpError {
    return (int) Math.max(1, Math.min(max, request.call().number("limit", max)));
  }
}
