package io.coreraid.service.internal.server;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Shortage;
import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.api.Api;
import io.coreraid.client.internal.api.Declaration;
import io.coreraid.client.internal.api.ServiceApi;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.auth.ApiHandler;
import io.coreraid.service.internal.auth.Authenticator;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.auth.Hosts;
import io.coreraid.service.internal.auth.RequestUri;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.http.HttpFrontend;
import io.coreraid.service.internal.metrics.Metrics;
import io.coreraid.service.internal.s3.cors.Cors;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * Authenticates each request, passes it to the S3 or admin API, and records its metrics. Each API
 * decides what a caller may do.
 */
final class Dispatcher implements HttpFrontend.Handler {
  private static final String LIVE = Api.V1 + Declaration.of(ServiceApi.IsLive.class).path();

  private final Authenticator authenticator;
  private final TicketRouter router;
  private final Hosts hosts;
  private final Cors cors;
  private final AccessLog accessLog;
  private final Metrics metrics;
  private final Consumer<String> log;

  Dispatcher(
      Authenticator authenticator,
      TicketRouter router,
      Hosts hosts,
      Cors cors,
      AccessLog accessLog,
      Metrics metrics,
      Consumer<String> log) {
    this.hosts = hosts;
    this.cors = cors;
    this.accessLog = accessLog;
    this.authenticator = authenticator;
    this.router = router;
    this.metrics = metrics;
    this.log = log;
  }

  List<String> requests() {
    return Stream.concat(
            router.ordinary().s3().requests().stream(),
            router.ordinary().admin().requests().stream())
        .toList();
  }

  @Override
  public boolean answerAtOnce(Exchange exchange) {
    boolean live = exchange.isRead() && exchange.rawPath().equals(LIVE) && isAdmin(exchange);
    if (live) {
      exchange.send(200, "application/json", Json.GSON.toJson(new ServiceApi.Live(true)) + "\n");
    }
    return live;
  }

  @Override
  public void refuse(Exchange exchange, HttpError error) {
    exchange.setHeader("Retry-After", "1");
    handlerOf(exchange, router.ordinary()).refuse(exchange, error);
    metrics.request("Refused", error.status(), 0, 0, 0);
  }

  @Override
  public void handle(Exchange exchange) {
    long start = System.nanoTime();
    String[] operation = {"Refused"};
    AccessKey key = AccessKey.ANONYMOUS;
    try {
      boolean admin = isAdmin(exchange);
      RequestUri uri = RequestUri.of(exchange, hosts.bucketOf(exchange));
      if (!admin) {
        hosts.requireUnderstood(exchange);
        cors.addHeaders(exchange, uri.pathWithBucket());
      }
      Call call = authenticator.authenticate(exchange, uri, admin);
      key = call.key();
      handlerOf(exchange, router.of(call, admin)).handle(call, name -> operation[0] = name);
    } catch (IOException e) {
      if (isOurFault(e)) {
        log.accept(operation[0] + " " + exchange.id() + " failed: " + Failures.describe(e));
      }
      fail(
          exchange,
          e instanceof StoreException
              ? e
              : Shortage.behind(e).<IOException>map(Shortage::toBusy).orElse(e));
    } catch (Shortage | OutOfMemoryError e) {
      String cause = String.valueOf(Shortage.behind(e).orElseThrow().getMessage());
      log.accept(operation[0] + " " + exchange.id() + " failed: " + cause);
      fail(exchange, new HttpError(503, "SlowDown", cause));
    } catch (RuntimeException e) {
      StringWriter trace = new StringWriter();
      e.printStackTrace(new PrintWriter(trace));
      log.accept(
          "internal error in "
              + operation[0]
              + " "
              + exchange.id()
              + ": "
              + trace.toString().replaceAll("\\s+", " "));
      fail(exchange, new IOException("internal error; see the service's log"));
    } finally {
      accessLog.record(exchange, key, operation[0], System.nanoTime() - start);
      metrics.request(
          operation[0],
          exchange.status(),
          System.nanoTime() - start,
          exchange.bytesReceived(),
          exchange.bytesSent());
    }
  }

  /**
   * Sends an error, unless the response has already begun. In that case the frontend breaks the
   * connection instead.
   */
  private void fail(Exchange exchange, IOException failure) {
    if (!exchange.hasAnswered()) {
      exchange.clearHeaders();
      handlerOf(exchange, router.ordinary()).refuse(exchange, failure);
    }
  }

  private ApiHandler handlerOf(Exchange exchange, TicketRouter.Apis apis) {
    return isAdmin(exchange) ? apis.admin() : apis.s3();
  }

  private static boolean isOurFault(IOException failure) {
    return !(failure instanceof HttpError
        || failure instanceof StoreException.Invalid
        || failure instanceof StoreException.NotFound);
  }

  /**
   * Whether the path belongs to the admin API. Its root cannot be a bucket, because no bucket's
   * name starts with an underscore.
   */
  private boolean isAdmin(Exchange exchange) {
    return (exchange.rawPath() + "/").startsWith(Api.ROOT + "/")
        && hosts.bucketOf(exchange).isEmpty();
  }
}
