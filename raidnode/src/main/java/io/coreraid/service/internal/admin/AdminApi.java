package io.coreraid.service.internal.admin;

import io.coreraid.client.internal.api.Api;
import io.coreraid.client.internal.api.Declaration;
import io.coreraid.client.internal.api.Route;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.client.internal.protocol.Problem;
import io.coreraid.service.internal.auth.ApiHandler;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.background.Supervisor;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.jobs.Jobs;
import io.coreraid.service.internal.metrics.Metrics;
import io.coreraid.store.internal.batching.ChangeBatcher;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.uploads.Staging;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Routes the requests under {@code /_coreraid}: one route for each declaration, and the dashboard's
 * files.
 */
public final class AdminApi implements ApiHandler {
  private static final int MAX_JSON_BYTES = 64 << 10;
  private static final Map<String, Integer> STATUS =
      Map.of("Invalid", 400, "NotFound", 404, "Refused", 409, "Busy", 503);

  /**
   * Answers a call. The body has already been read and verified, unless the route streams object
   * content.
   */
  private interface Action {
    void answer(AdminCall call) throws IOException;
  }

  /**
   * A route and its action. {@code name} is the route's name in the metrics, and {@code content}
   * says that the action reads the body itself.
   */
  private record Binding(
      Class<?> type,
      String name,
      String method,
      String path,
      List<String> parameters,
      boolean content,
      Action action) {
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
  private final Permissions permissions = new Permissions();
  private final List<Binding> routes = new ArrayList<>();

  public AdminApi(
      SharedWriter writer,
      ChangeBatcher changes,
      Staging staging,
      Metrics metrics,
      Jobs jobs,
      Supervisor supervisor) {
    this.engine = changes.engine();
    Handlers handlers = new Handlers(jobs);
    new ServiceHandlers(writer, metrics, jobs, supervisor).addTo(handlers);
    new Transfers(changes, staging, metrics).addTo(handlers);
    Permissions.addTo(handlers);
    // The dispatcher answers a request that needs no key, so such a request has no route here.
    Api.declarations().stream()
        .filter(declaration -> declaration.route().needsKey())
        .forEach(declaration -> routes.add(bind(declaration, handlers.of(declaration))));
    for (String page : List.of("", "dashboard.js", "dashboard.css")) {
      routes.add(
          new Binding(
              StaticFiles.class,
              "admin_dashboard",
              "GET",
              Api.ROOT + "/" + page,
              List.of(),
              false,
              call ->
                  StaticFiles.send(
                      call.call().exchange(), page.isEmpty() ? "dashboard.html" : page)));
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
    List<Binding> found = routes.stream().filter(route -> route.matches(call.path())).toList();
    Binding route =
        found.stream()
            .filter(each -> each.method.equals(exchange.method()))
            .findFirst()
            .orElseThrow(
                () ->
                    new HttpError(
                        found.isEmpty() ? 404 : 405,
                        "NoSuchRoute",
                        "no such route; see " + Api.V1 + "openapi.json"));
    permissions.requireType(call.key(), route.type);
    for (String parameter : call.query().keySet()) {
      if (!parameter.isEmpty() && !route.parameters.contains(parameter)) {
        throw HttpError.invalid("this route has no parameter '" + parameter + "'");
      }
    }
    naming.accept(route.name);
    exchange.setHeader("Cache-Control", "no-store");
    route.action.answer(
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

  private Binding bind(Declaration declaration, Handlers.Handler<Object> handler) {
    String name =
        ("admin_" + declaration.route().at())
            .toLowerCase(Locale.ROOT)
            .replaceAll("[^a-z]+", "_")
            .replaceFirst("_$", "");
    return new Binding(
        declaration.type(),
        name,
        declaration.method(),
        Api.V1 + declaration.path(),
        declaration.parameters(),
        declaration.route().body() != Route.Media.JSON,
        call -> {
          Object request = RequestParser.parse(declaration, call.call());
          permissions.require(call.call(), request);
          handler.handle(request, call);
        });
  }
}
