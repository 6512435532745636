package io.coreraid.testing;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import io.coreraid.client.internal.access.AccessKey;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import software.amazon.awssdk.auth.credentials.AwsBasicCredentials;
import software.amazon.awssdk.auth.credentials.StaticCredentialsProvider;
import software.amazon.awssdk.http.ContentStreamProvider;
import software.amazon.awssdk.http.SdkHttpMethod;
import software.amazon.awssdk.http.SdkHttpRequest;
import software.amazon.awssdk.http.auth.aws.signer.AwsV4FamilyHttpSigner;
import software.amazon.awssdk.http.auth.aws.signer.AwsV4HttpSigner;
import software.amazon.awssdk.http.auth.spi.signer.SignRequest;
import software.amazon.awssdk.http.auth.spi.signer.SignedRequest;
import software.amazon.awssdk.identity.spi.AwsCredentialsIdentity;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.S3ClientBuilder;

/** Raw requests to a service, signed by the AWS SDK's own signer. */
public record Caller(String url, AccessKey key) {
  private static final HttpClient HTTP =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

  /** A request as it goes on the wire, which a test may still change. */
  public record Wire(String method, URI uri, Map<String, String> headers, byte[] body) {
    public Wire withBody(byte[] other) {
      return new Wire(method, uri, headers, other);
    }

    public Wire with(String name, String value) {
      Map<String, String> changed = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
      changed.putAll(headers);
      changed.compute(name, (key, old) -> value);
      return new Wire(method, uri, changed, body);
    }

    public Answer send() throws IOException, InterruptedException {
      HttpRequest.Builder builder =
          HttpRequest.newBuilder(uri).method(method, HttpRequest.BodyPublishers.ofByteArray(body));
      headers.forEach(
          (name, value) -> {
            if (!List.of("host", "content-length").contains(name.toLowerCase(Locale.ROOT))) {
              builder.header(name, value);
            }
          });
      return new Answer(HTTP.send(builder.build(), HttpResponse.BodyHandlers.ofByteArray()));
    }

    /** Sends the head and the start of the body. */
    public Socket begin(int bodyBytes) throws IOException {
      Socket socket = new Socket();
      socket.setReceiveBufferSize(16 << 10);
      return begin(socket, bodyBytes);
    }

    /** Sends it all, on a socket with the usual buffers. */
    public Socket beginWide() throws IOException {
      return begin(new Socket(), body.length);
    }

    private Socket begin(Socket socket, int bodyBytes) throws IOException {
      socket.connect(new InetSocketAddress(uri.getHost(), uri.getPort()));
      socket.setSoTimeout(60_000);
      StringBuilder head =
          new StringBuilder(
              method + " " + uri.toString().replaceFirst("http://[^/]*", "") + " HTTP/1.1\r\n");
      with("Content-Length", "" + body.length)
          .headers
          .forEach((name, value) -> head.append(name + ": " + value + "\r\n"));
      socket.getOutputStream().write((head + "\r\n").getBytes(UTF_8));
      socket.getOutputStream().write(body, 0, bodyBytes);
      return socket;
    }
  }

  /** A whole response. */
  public record Answer(HttpResponse<byte[]> response) {
    public int status() {
      return response.statusCode();
    }

    public byte[] bytes() {
      return response.body();
    }

    public String text() {
      return new String(bytes(), UTF_8);
    }

    public String header(String name) {
      return response.headers().firstValue(name).orElse(null);
    }

    public JsonObject json() {
      return JsonParser.parseString(ok().text()).getAsJsonObject();
    }

    /** The status and the error's code, in either API's form. */
    public String error() {
      Matcher code = Pattern.compile("(?:<Code>|\"code\":\")(\\w+)").matcher(text());
      return status() + " " + (code.find() ? code.group(1) : "");
    }

    public Answer ok() {
      assertThat(status()).as(this::text).isBetween(200, 299);
      return this;
    }
  }

  /** The head of the next response on a socket. */
  public static String readHead(Socket socket) throws IOException {
    StringBuilder head = new StringBuilder();
    for (int next;
        !head.toString().endsWith("\r\n\r\n") && (next = socket.getInputStream().read()) >= 0; ) {
      head.append((char) next);
    }
    return head.toString();
  }

  public Answer get(String path) throws IOException, InterruptedException {
    return send("GET " + path, new byte[0]);
  }

  /** The request is a method and an encoded path; the headers are names and values in turn. */
  public Answer send(String request, byte[] body, String... headers)
      throws IOException, InterruptedException {
    return sign(request, body, headers).send();
  }

  public Wire sign(String request, byte[] body, String... headers) {
    return sign(options -> {}, request, body, headers);
  }

  public Wire sign(
      Consumer<SignRequest.Builder<AwsCredentialsIdentity>> options,
      String request,
      byte[] body,
      String... headers) {
    String[] parts = request.split(" ", 2);
    SdkHttpRequest.Builder http =
        SdkHttpRequest.builder()
            .method(SdkHttpMethod.fromValue(parts[0]))
            .uri(URI.create(url + parts[1]));
    for (int i = 0; i < headers.length; i += 2) {
      http.putHeader(headers[i], headers[i + 1]);
    }
    SignRequest.Builder<AwsCredentialsIdentity> signing =
        SignRequest.builder(AwsCredentialsIdentity.create(key.accessKey(), key.secretKey()))
            .request(http.build())
            .payload(ContentStreamProvider.fromByteArrayUnsafe(body))
            .putProperty(AwsV4HttpSigner.SERVICE_SIGNING_NAME, "s3")
            .putProperty(AwsV4HttpSigner.REGION_NAME, "eu-west-1")
            .putProperty(AwsV4HttpSigner.DOUBLE_URL_ENCODE, false)
            .putProperty(AwsV4HttpSigner.NORMALIZE_PATH, false);
    options.accept(signing);
    SignedRequest signed = AwsV4HttpSigner.create().sign(signing.build());
    Map<String, String> sent = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
    signed.request().forEachHeader((name, values) -> sent.put(name, String.join(",", values)));
    try (InputStream payload =
        signed.payload().orElse(ContentStreamProvider.fromByteArrayUnsafe(body)).newStream()) {
      return new Wire(parts[0], signed.request().getUri(), sent, payload.readAllBytes());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** The options that make a link, which lasts a minute. */
  public static void presign(SignRequest.Builder<AwsCredentialsIdentity> signing) {
    signing
        .payload(null)
        .putProperty(AwsV4HttpSigner.PAYLOAD_SIGNING_ENABLED, false)
        .putProperty(AwsV4HttpSigner.AUTH_LOCATION, AwsV4FamilyHttpSigner.AuthLocation.QUERY_STRING)
        .putProperty(AwsV4HttpSigner.EXPIRATION_DURATION, Duration.ofMinutes(1));
  }

  public String password() {
    return "Basic "
        + Base64.getEncoder()
            .encodeToString((key.accessKey() + ":" + key.secretKey()).getBytes(UTF_8));
  }

  /** The SDK's client as it comes, but for where it connects and with what key. */
  public S3ClientBuilder sdk() {
    return S3Client.builder()
        .endpointOverride(URI.create(url))
        .region(Region.US_EAST_1)
        .credentialsProvider(credentials());
  }

  public StaticCredentialsProvider credentials() {
    return StaticCredentialsProvider.create(
        AwsBasicCredentials.create(key.accessKey(), key.secretKey()));
  }

  public double metric(String name) throws IOException, InterruptedException {
    return get("/_coreraid/v1/metrics")
        .ok()
        .text()
        .lines()
        .filter(line -> line.startsWith("coreraid_" + name + " "))
        .mapToDouble(line -> Double.parseDouble(line.substring(line.lastIndexOf(' '))))
        .sum();
  }

  public JsonObject status() throws IOException, InterruptedException {
    return get("/_coreraid/v1/status").json();
  }

  /** Runs a job to its end, and returns its outcome. */
  public JsonObject job(String kind, String request) throws IOException, InterruptedException {
    JsonObject job = send("POST /_coreraid/v1/jobs/" + kind, request.getBytes(UTF_8)).json();
    while (!job.has("ended")) {
      job = get("/_coreraid/v1/jobs/" + job.get("id").getAsString() + "?waitMillis=5000").json();
    }
    assertThat(job.get("state").getAsString()).as(job.toString()).isEqualTo("done");
    return job.getAsJsonObject("outcome");
  }
}
