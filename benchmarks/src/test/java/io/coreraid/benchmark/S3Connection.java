package io.coreraid.benchmark;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Properties;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;

/**
 * One keep-alive connection to the service, for one thread. It shares the cores with what it
 * measures, so a small request costs one write, one or two reads, one SHA-256 and one HMAC. It
 * needs only the JDK. A response with an unexpected status is an {@link IOException}.
 */
final class S3Connection implements AutoCloseable {
  private static final String HMAC = "HmacSHA256";
  private static final String PAYLOAD = "UNSIGNED-PAYLOAD";
  private static final String LENGTH = "\r\ncontent-length:";
  private static final byte[] EMPTY = new byte[0];
  private static final DateTimeFormatter TIME =
      DateTimeFormatter.ofPattern("yyyyMMdd'T'HHmmss'Z'", Locale.ROOT).withZone(ZoneOffset.UTC);

  /** Where a service listens, without TLS, and the file of a key that it accepts. */
  record Endpoint(URI url, Path keyFile) {}

  private final Properties key = new Properties();
  private final String host;
  private final MessageDigest sha256;
  private final Mac mac;
  private final Socket socket;
  private final InputStream in;
  private final OutputStream out;
  private final byte[] buffer = new byte[16 << 10];
  private final StringBuilder text = new StringBuilder();
  private long renewalMillis;
  private String time;
  private String scope;

  /** The part of the buffer that holds bytes of a response's body which have not been read. */
  private int position;

  private int limit;

  S3Connection(Endpoint endpoint) throws IOException, GeneralSecurityException {
    try (InputStream file = Files.newInputStream(endpoint.keyFile)) {
      key.load(file);
    }
    host = endpoint.url.getAuthority();
    sha256 = MessageDigest.getInstance("SHA-256");
    mac = Mac.getInstance(HMAC);
    // No time-out: with one, the JDK makes each read a failed read, a poll and another read.
    socket = new Socket(endpoint.url.getHost(), endpoint.url.getPort());
    socket.setTcpNoDelay(true);
    in = socket.getInputStream();
    out = socket.getOutputStream();
  }

  /** Makes the bucket unless it exists. */
  void ensureBucket(String path) throws IOException {
    send("PUT", path, "", "", 0, EMPTY);
    skipBody(receiveHead(200, 409));
  }

  void put(String path, byte[] body) throws IOException {
    send("PUT", path, "", "", body.length, body);
    finish(200);
  }

  /** Begins a put, whose body the caller writes to the result before it calls {@link #finish}. */
  OutputStream beginPut(String path, long lengthBytes) throws IOException {
    send("PUT", path, "", "", lengthBytes, EMPTY);
    return out;
  }

  void patch(String path, long offsetBytes, byte[] body) throws IOException {
    String range = "content-range:bytes " + range(offsetBytes, body.length) + "/*";
    send("PATCH", path, "", range, body.length, body);
    finish(200);
  }

  void append(String path, byte[] body) throws IOException {
    send("PATCH", path, "append=", "", body.length, body);
    finish(200);
  }

  void delete(String path) throws IOException {
    send("DELETE", path, "", "", 0, EMPTY);
    finish(204);
  }

  /** Fills the array from an object, with one ranged request. */
  void get(String path, long offsetBytes, byte[] into) throws IOException {
    send("GET", path, "", "range:bytes=" + range(offsetBytes, into.length), 0, EMPTY);
    requireLength(receiveHead(206), into.length);
    read(into);
  }

  /** Begins to get a whole object, all of which the caller then takes by {@link #read}. */
  void beginGet(String path, long lengthBytes) throws IOException {
    send("GET", path, "", "", 0, EMPTY);
    requireLength(receiveHead(200), lengthBytes);
  }

  /** Fills the array with the next bytes of a response's body. */
  void read(byte[] into) throws IOException {
    int buffered = Math.min(into.length, limit - position);
    System.arraycopy(buffer, position, into, 0, buffered);
    position += buffered;
    if (buffered + in.readNBytes(into, buffered, into.length - buffered) < into.length) {
      throw new EOFException("the service cut a response short");
    }
  }

  /** Waits for the response, and discards its body. */
  void finish(int status) throws IOException {
    skipBody(receiveHead(status));
  }

  private void skipBody(long lengthBytes) throws IOException {
    in.skipNBytes(lengthBytes - (limit - position));
  }

  private static String range(long offsetBytes, int lengthBytes) {
    return offsetBytes + "-" + (offsetBytes + lengthBytes - 1);
  }

  private static void requireLength(long actualBytes, long expectedBytes) throws IOException {
    if (actualBytes != expectedBytes) {
      throw new IOException("expected " + expectedBytes + " bytes, and got " + actualBytes);
    }
  }

  /** The path, the query and the one further header, which may be empty, are in canonical form. */
  private void send(
      String method, String path, String query, String header, long lengthBytes, byte[] body)
      throws IOException {
    renewSigningKey();
    // The service wants Content-Range signed, and by luck that sorts before the other headers.
    boolean signHeader = header.startsWith("content-range:");
    String signed =
        signHeader
            ? "content-range;host;x-amz-content-sha256;x-amz-date"
            : "host;x-amz-content-sha256;x-amz-date";
    text.setLength(0);
    text.append(method).append('\n').append(path).append('\n').append(query).append('\n');
    if (signHeader) {
      text.append(header).append('\n');
    }
    appendCommonHeaders("\n").append('\n').append(signed).append('\n').append(PAYLOAD);
    sha256.update(buffer, 0, encodeText());

    text.append("AWS4-HMAC-SHA256\n").append(time).append('\n').append(scope).append('\n');
    HexFormat.of().formatHex(text, sha256.digest());
    mac.update(buffer, 0, encodeText());

    text.append(method).append(' ').append(path).append(query.isEmpty() ? "" : "?").append(query);
    text.append(" HTTP/1.1\r\n").append(header).append(header.isEmpty() ? "" : "\r\n");
    appendCommonHeaders("\r\n").append("content-length:").append(lengthBytes);
    text.append("\r\nauthorization:AWS4-HMAC-SHA256 Credential=");
    text.append(key.getProperty("aws_access_key_id")).append('/').append(scope);
    text.append(", SignedHeaders=").append(signed).append(", Signature=");
    HexFormat.of().formatHex(text, mac.doFinal()).append("\r\n\r\n");
    int headBytes = encodeText();
    System.arraycopy(body, 0, buffer, headBytes, body.length);
    out.write(buffer, 0, headBytes + body.length);
  }

  private StringBuilder appendCommonHeaders(String lineEnd) {
    text.append("host:").append(host).append(lineEnd);
    text.append("x-amz-content-sha256:").append(PAYLOAD).append(lineEnd);
    return text.append("x-amz-date:").append(time).append(lineEnd);
  }

  /** Moves the text, which is ASCII, to the start of the buffer, and returns its length. */
  private int encodeText() {
    int length = text.length();
    for (int i = 0; i < length; i++) {
      buffer[i] = (byte) text.charAt(i);
    }
    text.setLength(0);
    return length;
  }

  /** A signature's time may be some minutes old, so one time and one key serve for a minute. */
  private void renewSigningKey() {
    long nowMillis = System.currentTimeMillis();
    if (nowMillis < renewalMillis) {
      return;
    }
    renewalMillis = nowMillis + 60_000;
    time = TIME.format(Instant.ofEpochMilli(nowMillis));
    List<String> steps = List.of(time.substring(0, 8), "us-east-1", "s3", "aws4_request");
    scope = String.join("/", steps);
    try {
      byte[] secret = ("AWS4" + key.getProperty("aws_secret_access_key")).getBytes(ISO_8859_1);
      mac.init(new SecretKeySpec(secret, HMAC));
      for (String step : steps) {
        mac.init(new SecretKeySpec(mac.doFinal(step.getBytes(ISO_8859_1)), HMAC));
      }
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }

  private long receiveHead(int status) throws IOException {
    return receiveHead(status, status);
  }

  /** Reads a response's head, checks that it has either status, and returns its body's length. */
  private long receiveHead(int status, int otherStatus) throws IOException {
    limit = 0;
    String received = "";
    int end;
    while ((end = received.indexOf("\r\n\r\n")) < 0) {
      int count = in.read(buffer, limit, buffer.length - limit);
      if (count <= 0) {
        throw new EOFException("no whole response from the service: " + received);
      }
      limit += count;
      received = new String(buffer, 0, limit, ISO_8859_1);
    }
    position = end + 4;
    int actual = Integer.parseInt(received, 9, 12, 10);
    if (actual != status && actual != otherStatus) {
      throw new IOException("expected status " + status + ", and got " + received);
    }
    for (int at = received.indexOf('\r'); at < end; at = received.indexOf('\r', at + 1)) {
      if (received.regionMatches(true, at, LENGTH, 0, LENGTH.length())) {
        return Long.parseLong(
            received.substring(at + LENGTH.length(), received.indexOf('\r', at + 1)).strip());
      }
    }
    if (status != 204) {
      throw new IOException("a response has no Content-Length: " + received);
    }
    return 0;
  }

  @Override
  public void close() throws IOException {
    socket.close();
  }
}
