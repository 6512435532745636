package io.coreraid.client.internal.remote;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import io.coreraid.blocks.internal.io.BulkInput;
import io.coreraid.blocks.internal.io.Digests;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.access.Certificates;
import io.coreraid.client.internal.access.ServiceFile;
import io.coreraid.client.internal.api.Api;
import io.coreraid.client.internal.api.Declaration;
import io.coreraid.client.internal.api.JobApi;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.api.Request;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.client.internal.protocol.Problem;
import io.coreraid.client.internal.protocol.SigV4;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.engine.Outcome;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.FilterOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.lang.reflect.Type;
import java.net.ConnectException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.net.URL;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;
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

/**
 * Sends signed requests to a service, and turns error responses back into {@link StoreException}s
 * where it can. Thread-safe.
 */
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
   * Returns a client for the service that holds a local store. The service file pins the TLS
   * certificate, so the host name is not verified.
   */
  public static ServiceClient through(ServiceFile serviceFile, Consumer<String> warnings)
      throws IOException {
    String certificate = serviceFile.certificate();
    SSLContext trust =
        certificate == null
            ? null
            : Certificates.trusting(List.of(Certificates.decode(certificate, "service.json")));
    return new ServiceClient(
        URI.create(serviceFile.url()), serviceFile.key(), trust, true, warnings);
  }

  /**
   * Returns a client for the service at a URL, with the key and the CA that the environment
   * variables name.
   */
  public static ServiceClient at(
      String url, Map<String, String> variables, Consumer<String> warnings) throws IOException {
    if (!url.matches("(?i)https?://(\\[[0-9a-f:.]+]|[a-z0-9.-]+)(:\\d{1,5})?/?")) {
      // The message omits the URL, which may contain a secret.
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

  public AccessKey key() {
    return key;
  }

  /**
   * Sets the booking ticket that later requests present, and returns this client. A blank ticket
   * means none.
   */
  public ServiceClient presenting(String text) throws StoreException {
    if (!text.strip().matches("\\w{0,64}")) {
      throw new StoreException.Invalid("that is not a ticket; see 'coreraid reserve ls'");
    }
    ticket = text.isBlank() ? null : text.strip();
    return this;
  }

  /**
   * Whether the failure means that no service answered, rather than that something is missing from
   * the store.
   */
  public static boolean isAbsence(StoreException.NotFound failure) {
    return String.valueOf(failure.getMessage()).startsWith(ABSENT);
  }

  /** Whether the service runs on this machine, so that the paths it reports are local paths. */
  boolean isLocal() {
    return pinned || base.getHost().matches("localhost|127\\.[\\d.]+|\\[::1]");
  }

  Consumer<String> warnings() {
    return warnings;
  }

  /** Sends a query, or a request that is not an {@link Operation}, and returns its result. */
  <R> R call(Request<R> request) throws IOException {
    return send(request, false);
  }

  /** Runs a change that is not long-running, and waits for its outcome. */
  <R> Outcome<R> change(Operation<R> change, boolean dryRun) throws IOException {
    return send(change, dryRun);
  }

  JobApi.JobInfo start(Operation.LongRunning<?> operation, boolean dryRun) throws IOException {
    return send(operation, dryRun);
  }

  @SuppressWarnings("TypeParameterUnusedInFormals") // T is the declaration's answerType().
  private <T> T send(Request<?> request, boolean dryRun) throws IOException {
    boolean hasBody = Declaration.of(request.getClass()).hasJsonBody();
    byte[] bytes = hasBody ? Json.GSON.toJson(request).getBytes(UTF_8) : new byte[0];
    RequestLine line = RequestLine.of(request, dryRun);
    HttpURLConnection connection = open(line);
    sign(connection, line, SigV4.hash(bytes));
    if (hasBody) {
      // Streaming also keeps the JDK from sending a change again when the answer is lost.
      connection.setDoOutput(true);
      connection.setFixedLengthStreamingMode(bytes.length);
      connect(connection);
      try (OutputStream out = connection.getOutputStream()) {
        out.write(bytes);
      }
    }
    return parse(connection, request);
  }

  /**
   * Posts content in signed chunks. If {@code writer} throws, the final chunk is never sent, so the
   * service discards the upload.
   */
  <R> R upload(Request<R> request, Pipeline.Receiver<OutputStream> writer) throws IOException {
    RequestLine line = RequestLine.of(request, false);
    HttpURLConnection connection = open(line);
    SigV4 signer = sign(connection, line, SigV4.SIGNED_CHUNKS);
    connection.setDoOutput(true);
    connection.setChunkedStreamingMode(CHUNK_BYTES);
    connect(connection);
    Failures.closingOnFailure(
        connection::disconnect,
        () -> {
          OutputStream raw = connection.getOutputStream();
          OutputStream chunks =
              new FilterOutputStream(raw) {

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
    return parse(connection, request);
  }

  /** Sends a request whose answer is not JSON. */
  InputStream download(Request<Void> request) throws IOException {
    RequestLine line = RequestLine.of(request, false);
    HttpURLConnection connection = open(line);
    sign(connection, line, SigV4.EMPTY_HASH);
    InputStream in = answer(connection);
    BulkInput buffered = BulkInput.of(new BufferedInputStream(in));
    return new BulkInput() {
      @Override
      public ByteBuffer lend(int max) throws IOException {
        try {
          return buffered.lend(max);
        } catch (IOException e) {
          throw lost(e);
        }
      }

      /** The JDK keeps the connection for the next request if little of the answer is left. */
      @Override
      public void close() throws IOException {
        in.close();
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

  private HttpURLConnection open(RequestLine line) throws IOException {
    URL url =
        base.resolve(line.path() + (line.query().isEmpty() ? "" : "?" + line.query())).toURL();
    HttpURLConnection connection = (HttpURLConnection) url.openConnection(java.net.Proxy.NO_PROXY);
    if (connection instanceof HttpsURLConnection secure && trust != null) {
      secure.setSSLSocketFactory(trust.getSocketFactory());
      secure.setHostnameVerifier((host, session) -> pinned);
    }
    connection.setRequestMethod(line.method());
    connection.setConnectTimeout(CONNECT_MILLIS);
    connection.setInstanceFollowRedirects(false);
    connection.setRequestProperty("Content-Type", "application/octet-stream");
    return connection;
  }

  private SigV4 sign(HttpURLConnection connection, RequestLine line, String payloadHash) {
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
        signer.signRequest(line.method(), line.path(), line.query(), headers, payloadHash);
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

  @SuppressWarnings("TypeParameterUnusedInFormals") // T is the declaration's answerType().
  private <T> T parse(HttpURLConnection connection, Request<?> request) throws IOException {
    Type type = Declaration.of(request.getClass()).answerType();
    JsonObject object = json(answer(connection));
    if (object.has("warnings") && !type.equals(JobApi.JobInfo.class)) {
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
