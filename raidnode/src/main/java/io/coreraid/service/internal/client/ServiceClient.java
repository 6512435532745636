package io.coreraid.service.internal.client;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.reflect.TypeToken;
import io.coreraid.blocks.internal.io.BulkInput;
import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.blocks.internal.io.Digests;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.access.AccessKey;
import io.coreraid.service.internal.access.Certificates;
import io.coreraid.service.internal.access.Doorway;
import io.coreraid.service.internal.protocol.Api;
import io.coreraid.service.internal.protocol.Json;
import io.coreraid.service.internal.protocol.Problem;
import io.coreraid.service.internal.protocol.SigV4;
import io.coreraid.service.internal.protocol.Urls;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.ConnectException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.net.URL;
import java.net.UnknownHostException;
import java.security.MessageDigest;
import java.time.Instant;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Consumer;
import javax.net.ssl.HttpsURLConnection;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/** Sends signed requests to a service, and turns its errors back into the store's. Thread-safe. */
public final class ServiceClient {
  private static final String ABSENT = "no service answers at ";
  private static final int CONNECT_MILLIS = 10_000;
  private static final int CHUNK_BYTES = 256 << 10;

  private final URI base;
  private final AccessKey key;
  private final @Nullable SSLContext trust;
  private final boolean pinned;
  private final Consumer<String> warnings;
  private volatile @Nullable String ticket;

  private ServiceClient(
      URI base,
      AccessKey key,
      @Nullable SSLContext trust,
      boolean pinned,
      Consumer<String> warnings) {
    this.base = base;
    this.key = key;
    this.trust = trust;
    this.pinned = pinned;
    this.warnings = warnings;
  }

  /**
   * For the service that holds a local store. Its certificate is known, so its name does not
   * matter.
   */
  public static ServiceClient through(Doorway doorway, Consumer<String> warnings)
      throws IOException {
    String certificate = doorway.certificate();
    SSLContext trust =
        certificate == null
            ? null
            : Certificates.trusting(List.of(Certificates.decode(certificate, "service.json")));
    return new ServiceClient(URI.create(doorway.url()), doorway.key(), trust, true, warnings);
  }

  /** For a URL, with the key and the CA that the environment's variables name. */
  public static ServiceClient at(
      String url, Map<String, String> variables, Consumer<String> warnings) throws IOException {
    if (!url.matches("(?i)https?://(\\[[0-9a-f:.]+]|[a-z0-9.-]+)(:\\d{1,5})?/?")) {
      // The URL is not repeated, since it may hold a secret.
      throw new StoreException.Invalid(
          "a store's URL is http://HOST:PORT or https://HOST:PORT, with no more");
    }
    URI base = URI.create(url.toLowerCase(Locale.ROOT));
    if (base.getHost() == null || base.getPort() > 65_535) {
      throw new StoreException.Invalid(url + " has no valid host and port");
    }
    SSLContext trust = base.getScheme().equals("https") ? Credentials.trustFrom(variables) : null;
    return new ServiceClient(base, Credentials.keyFrom(variables), trust, false, warnings);
  }

  /** From now on each request presents the ticket, unless that is empty. */
  public ServiceClient presenting(String text) throws StoreException {
    if (!text.strip().matches("\\w{0,64}")) {
      throw new StoreException.Invalid("that is not a ticket; see 'coreraid reserve ls'");
    }
    ticket = text.isBlank() ? null : text.strip();
    return this;
  }

  /** Whether it is the service that was not found, and not something in its store. */
  static boolean isAbsence(StoreException.NotFound failure) {
    return String.valueOf(failure.getMessage()).startsWith(ABSENT);
  }

  /** Whether the service's paths are this machine's. */
  boolean isLocal() {
    return pinned || base.getHost().matches("localhost|127\\.[\\d.]+|\\[::1]");
  }

  Consumer<String> warnings() {
    return warnings;
  }

  /** Sends JSON, or nothing, and gets JSON. */
  <T> T call(
      String method,
      String route,
      Map<String, String> query,
      @Nullable Object body,
      TypeToken<T> answer)
      throws IOException {
    byte[] bytes = body == null ? new byte[0] : Json.GSON.toJson(body).getBytes(UTF_8);
    HttpURLConnection connection = open(method, route, query);
    sign(connection, route, query, SigV4.hash(bytes));
    if (body != null) {
      // Streaming also keeps the JDK from sending a change again when the answer is lost.
      connection.setDoOutput(true);
      connection.setFixedLengthStreamingMode(bytes.length);
      connect(connection);
      try (OutputStream out = connection.getOutputStream()) {
        out.write(bytes);
      }
    }
    return parse(connection, answer);
  }

  <T> T call(
      String method,
      String route,
      Map<String, String> query,
      @Nullable Object body,
      Class<T> answer)
      throws IOException {
    return call(method, route, query, body, TypeToken.get(answer));
  }

  /**
   * Posts content in signed chunks. If the writer throws, the service sees no end and keeps
   * nothing.
   */
  <T> T upload(
      String route,
      Map<String, String> query,
      Pipeline.Receiver<OutputStream> writer,
      TypeToken<T> answer)
      throws IOException {
    HttpURLConnection connection = open("POST", route, query);
    SigV4 signer = sign(connection, route, query, SigV4.SIGNED_CHUNKS);
    connection.setDoOutput(true);
    connection.setChunkedStreamingMode(CHUNK_BYTES);
    connect(connection);
    Failures.closingOnFailure(
        connection::disconnect,
        () -> {
          OutputStream raw = connection.getOutputStream();
          OutputStream chunks =
              new BulkOutput() {
                @Override
                public void write(byte[] bytes, int offset, int length) throws IOException {
                  writeChunk(raw, signer, bytes, offset, length);
                }
              };
          OutputStream out = new BufferedOutputStream(chunks, CHUNK_BYTES);
          writer.accept(out);
          out.flush();
          writeChunk(raw, signer, new byte[0], 0, 0);
          raw.close();
          return true;
        });
    return parse(connection, answer);
  }

  InputStream download(String route, Map<String, String> query) throws IOException {
    HttpURLConnection connection = open("GET", route, query);
    sign(connection, route, query, SigV4.EMPTY_HASH);
    InputStream in = answer(connection);
    return new BulkInput() {
      @Override
      public int read(byte[] into, int offset, int length) throws IOException {
        try {
          return in.read(into, offset, length);
        } catch (IOException e) {
          throw lost(e);
        }
      }

      @Override
      public void close() {
        connection.disconnect();
      }
    };
  }

  private void writeChunk(OutputStream out, SigV4 signer, byte[] bytes, int offset, int length)
      throws IOException {
    MessageDigest digest = Digests.named("SHA-256");
    digest.update(bytes, offset, length);
    String signature = signer.signChunk(HexFormat.of().formatHex(digest.digest()));
    try {
      out.write(
          (Integer.toHexString(length) + ";chunk-signature=" + signature + "\r\n")
              .getBytes(US_ASCII));
      out.write(bytes, offset, length);
      out.write(new byte[] {'\r', '\n'});
    } catch (IOException e) {
      throw lost(e);
    }
  }

  private HttpURLConnection open(String method, String route, Map<String, String> query)
      throws IOException {
    URL url =
        base.resolve(
                Urls.encodePath(Api.V1 + route) + (query.isEmpty() ? "" : "?" + Urls.query(query)))
            .toURL();
    HttpURLConnection connection = (HttpURLConnection) url.openConnection(java.net.Proxy.NO_PROXY);
    if (connection instanceof HttpsURLConnection secure && trust != null) {
      secure.setSSLSocketFactory(trust.getSocketFactory());
      secure.setHostnameVerifier((host, session) -> pinned);
    }
    connection.setRequestMethod(method);
    connection.setConnectTimeout(CONNECT_MILLIS);
    connection.setInstanceFollowRedirects(false);
    connection.setRequestProperty("Content-Type", "application/octet-stream");
    return connection;
  }

  private SigV4 sign(
      HttpURLConnection connection, String route, Map<String, String> query, String payloadHash) {
    String time = SigV4.TIME.format(Instant.now());
    String scope = time.substring(0, 8) + "/us-east-1/s3/aws4_request";
    SortedMap<String, String> headers =
        new TreeMap<>(Map.of("x-amz-date", time, "x-amz-content-sha256", payloadHash));
    Optional.ofNullable(ticket).ifPresent(text -> headers.put(Api.TICKET, text));
    headers.forEach(connection::setRequestProperty);
    URL url = connection.getURL();
    headers.put(
        "host",
        url.getHost()
            + (url.getPort() < 0 || url.getPort() == url.getDefaultPort()
                ? ""
                : ":" + url.getPort()));
    SigV4 signer = new SigV4(key.secretKey(), time, scope);
    String signature =
        signer.signRequest(
            connection.getRequestMethod(),
            Urls.encodePath(Api.V1 + route),
            Urls.query(query),
            headers,
            payloadHash);
    connection.setRequestProperty(
        "Authorization",
        SigV4.ALGORITHM
            + " Credential="
            + key.accessKey()
            + "/"
            + scope
            + ", SignedHeaders="
            + String.join(";", headers.keySet())
            + ", Signature="
            + signature);
    return signer;
  }

  private void connect(HttpURLConnection connection) throws IOException {
    try {
      connection.connect();
    } catch (SSLException e) {
      throw new IOException(
          "TLS with "
              + base
              + " failed: "
              + e.getMessage()
              + (e instanceof SSLHandshakeException
                  ? "; for a store's own CA, set CORERAID_CA_FILE to its tls/ca.pem"
                  : "; if it has no TLS, use http://"),
          e);
    } catch (ConnectException | UnknownHostException e) {
      throw absent();
    }
  }

  private InputStream answer(HttpURLConnection connection) throws IOException {
    connect(connection);
    try {
      if (connection.getResponseCode() / 100 == 2) {
        if ("false".equals(connection.getHeaderField(Api.BOOKED))) {
          ticket = null;
          warnings.accept(
              "the ticket has no booking, so no rate is held; see 'coreraid reserve ls'");
        }
        return connection.getInputStream();
      }
    } catch (IOException e) {
      throw lost(e);
    }
    JsonObject problem = json(connection.getErrorStream());
    if (!problem.has("code") || !problem.has("message")) {
      throw notOurs();
    }
    throw Json.GSON.fromJson(problem, Problem.class).toException();
  }

  private <T> T parse(HttpURLConnection connection, TypeToken<T> type) throws IOException {
    JsonObject object = json(answer(connection));
    if (object.has("warnings") && !type.getType().equals(Api.JobInfo.class)) {
      object.getAsJsonArray("warnings").forEach(warning -> warnings.accept(warning.getAsString()));
    }
    return Json.GSON.fromJson(object, type);
  }

  private JsonObject json(@Nullable InputStream body) throws IOException {
    try (body) {
      JsonObject object =
          body == null
              ? null
              : Json.GSON.fromJson(new String(body.readAllBytes(), UTF_8), JsonObject.class);
      if (object == null) {
        throw notOurs();
      }
      return object;
    } catch (JsonParseException e) {
      throw notOurs();
    }
  }

  private IOException absent() {
    return new StoreException.NotFound(ABSENT + base + "; is 'coreraid serve' running there?");
  }

  private IOException lost(IOException cause) {
    return cause instanceof ConnectException
        ? absent()
        : new IOException(
            "lost the connection to "
                + base
                + " ("
                + cause.getMessage()
                + "); check the URL's scheme and the service's log, and whether any change was"
                + " made",
            cause);
  }

  private IOException notOurs() {
    return new IOException(base + " does not answer as a coreraid service");
  }
}
