package io.coreraid.service.internal.admin;

import io.coreraid.service.internal.access.KeyRing;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.auth.Section;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.metrics.Metrics;
import io.coreraid.service.internal.protocol.Api;
import io.coreraid.service.internal.protocol.Json;
import io.coreraid.service.internal.protocol.Problem;
import io.coreraid.service.internal.work.Caretaker;
import io.coreraid.service.internal.work.Jobs;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.operations.Task;
import io.coreraid.store.internal.uploads.Staging;
import java.io.IOException;
import java.lang.reflect.RecordComponent;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * The routes under {@code /_coreraid}. openapi.json describes them, and a test keeps the two in
 * step.
 */
public final class AdminApi implements Section {
  private static final int MAX_JSON_BYTES = 64 << 10;
  private static final Map<String, Integer> STATUS =
      Map.of("Invalid", 400, "NotFound", 404, "Refused", 409, "Busy", 503);

  /** Answers a request, whose body has been verified unless the route takes content. */
  interface Handler {
    void handle(AdminCall request) throws IOException;
  }

  /** Gives the record that is the answer. */
  interface Query {
    Object answer(AdminCall request) throws IOException;
  }

  private record Route(
      String name,
      String method,
      String path,
      Set<String> parameters,
      boolean content,
      Handler handler) {
    boolean matches(String given) {
      int variable = path.indexOf('{');
      return variable < 0
          ? given.equals(path)
          : given.startsWith(path.substring(0, variable))
              && given.length() > variable
              && given.indexOf('/', variable) < 0;
    }
  }

  private final Engine engine;
  private final List<Route> routes = new ArrayList<>();

  public AdminApi(
      SharedWriter writer,
      Engine engine,
      Staging staging,
      Metrics metrics,
      Jobs jobs,
      Caretaker caretaker) {
    this.engine = engine;
    addViews(new Views(writer, metrics, caretaker));
    addChanges(new Transfers(staging, metrics), new Tasks(jobs), new KeyRing(engine.directory()));
    addDocuments(metrics);
  }

  private void addViews(Views views) {
    json("GET info", "", Views::info);
    json("GET ready", "", views::ready);
    json("GET overview", "", views::overview);
    json("GET status", "", request -> request.backend().status());
    json("GET nodes", "", request -> new Api.Nodes(request.backend().nodes()));
    json("GET buckets", "", Views::buckets);
    json("GET groups", "from limit", Views::groups);
    json("GET groups/{id}", "", Views::group);
    json("GET objects", "bucket prefix after limit", Views::list);
    json("GET objects/level", "bucket prefix after limit", Views::level);
    json("GET fs/stat", "bucket path", FileViews::stat);
    json("GET raid/map", "inode", FileViews::raidMap);
    json("GET fs/map", "bucket path", FileViews::map);
    json(
        "GET objects/stat",
        "bucket name",
        request -> request.backend().stat(request.bucket(), request.call().parameter("name")));
  }

  private void addChanges(Transfers transfers, Tasks tasks, KeyRing keys) {
    add(
        "GET objects/content",
        "bucket name recursive offset length hint etag view version asOf",
        false,
        transfers::download);
    add("GET block", "group row column", false, transfers::block);
    add(
        "POST objects/content",
        "bucket dryRun",
        true,
        request -> request.reply(200, transfers.upload(request)));
    add(
        "POST objects/edit",
        "bucket name kind offset strategy modified etag dryRun",
        true,
        request -> request.reply(200, transfers.edit(request)));
    new TreeMap<>(Api.TASKS)
        .forEach(
            (path, type) -> {
              if (Task.Query.class.isAssignableFrom(type)) {
                json(
                    "GET " + path,
                    Stream.of(type.getRecordComponents())
                        .map(RecordComponent::getName)
                        .collect(Collectors.joining(" ")),
                    request -> Tasks.answer(request, type));
              } else {
                add("POST " + path, "dryRun", false, request -> tasks.start(request, path, type));
              }
            });
    json("GET jobs", "", request -> tasks.list());
    json("GET jobs/{id}", "waitMillis", tasks::show);
    json("DELETE jobs/{id}", "", tasks::cancel);
    json("GET keys", "", request -> request.requireWriter(keys).list());
    json("POST keys", "", request -> keys.create(request.read(Api.NewKey.class).readOnly()));
    json(
        "DELETE keys/{id}",
        "",
        request -> {
          keys.remove(request.id());
          return Map.of();
        });
  }

  private void addDocuments(Metrics metrics) {
    add(
        "GET metrics",
        "",
        false,
        request ->
            request
                .call()
                .exchange()
                .send(200, "text/plain; version=0.0.4; charset=utf-8", metrics.prometheus()));
    add(
        "GET openapi.json",
        "",
        false,
        request -> Pages.send(request.call().exchange(), "openapi.json"));
    for (String page : List.of("", "dashboard.js", "dashboard.css")) {
      routes.add(
          new Route(
              "admin_dashboard",
              "GET",
              Api.ROOT + "/" + page,
              Set.of(),
              false,
              request ->
                  Pages.send(request.call().exchange(), page.isEmpty() ? "dashboard.html" : page)));
    }
  }

  @Override
  public List<String> requests() {
    return routes.stream().map(route -> route.method + " " + route.path).toList();
  }

  @Override
  public void handle(Call call, Consumer<String> naming) throws IOException {
    Exchange exchange = call.exchange();
    if (call.path().equals(Api.ROOT)) {
      exchange.setHeader("Location", Api.ROOT + "/");
      exchange.sendHead(308, 0);
      return;
    }
    List<Route> found = routes.stream().filter(route -> route.matches(call.path())).toList();
    Route route =
        found.stream()
            .filter(each -> each.method.equals(exchange.method()))
            .findFirst()
            .orElseThrow(
                () ->
                    new HttpError(
                        found.isEmpty() ? 404 : 405,
                        "NoSuchRoute",
                        "no such route; see " + Api.V1 + "openapi.json"));
    for (String parameter : call.query().keySet()) {
      if (!route.parameters.contains(parameter)) {
        throw HttpError.invalid("this route has no parameter '" + parameter + "'");
      }
    }
    naming.accept(route.name);
    exchange.setHeader("Cache-Control", "no-store");
    route.handler.handle(
        new AdminCall(
            route.content ? call : call.withBody(Call.readAll(call.body(), MAX_JSON_BYTES)),
            engine));
  }

  @Override
  public void refuse(Exchange exchange, IOException failure) {
    Problem problem = Problem.of(failure);
    int status = STATUS.getOrDefault(problem.code(), 500);
    if (failure instanceof HttpError error) {
      status = error.status();
      problem =
          new Problem(
              error.code().equals("InvalidArgument") ? "Invalid" : error.code(), problem.message());
    }
    if (status == 401) {
      exchange.setHeader("WWW-Authenticate", "Basic realm=\"coreraid\"");
    }
    exchange.send(status, "application/json", Json.GSON.toJson(problem) + "\n");
  }

  private void json(String request, String parameters, Query query) {
    add(request, parameters, false, call -> call.reply(200, query.answer(call)));
  }

  private void add(String request, String parameters, boolean content, Handler handler) {
    String[] parts = request.split(" ", 2);
    String name =
        ("admin_" + request)
            .toLowerCase(Locale.ROOT)
            .replaceAll("[^a-z]+", "_")
            .replaceFirst("_$", "");
    routes.add(
        new Route(
            name, parts[0], Api.V1 + parts[1], Set.of(parameters.split(" ")), content, handler));
  }
}
