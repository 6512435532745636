package io.coreraid.client.internal.protocol;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.io.Digests;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.HexFormat;
import java.util.Locale;
import java.util.SortedMap;
import java.util.regex.Pattern;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;

/**
 * Computes the AWS Signature Version 4 signatures of one request. Each chunk's signature depends on
 * the previous signature, so sign the request first and then its chunks in order. Not thread-safe.
 */
public final class SigV4 {
  public static final String ALGORITHM = "AWS4-HMAC-SHA256";
  public static final String SIGNED_CHUNKS = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD";
  public static final String EMPTY_HASH = hash(new byte[0]);
  public static final DateTimeFormatter TIME =
      DateTimeFormatter.ofPattern("uuuuMMdd'T'HHmmss'Z'", Locale.ROOT).withZone(ZoneOffset.UTC);

  private static final Pattern BLANKS = Pattern.compile("[ \\t]+");

  private final Mac mac = newMac();
  private final byte[] key;
  private final String time;
  private final String scope;
  private String previous = "";

  /** The scope is {@code date/region/service/aws4_request}. */
  public SigV4(String secret, String time, String scope) {
    byte[] derived = ("AWS4" + secret).getBytes(UTF_8);
    for (String part : scope.split("/", -1)) {
      derived = hmac(derived, part);
    }
    this.key = derived;
    this.time = time;
    this.scope = scope;
  }

  /**
   * Returns the request's signature, which also starts the chain of chunk signatures.
   *
   * @param path percent-encoded, as is {@code query}
   * @param headers the signed headers by lower-case name, with one character for each byte of a
   *     value
   */
  public String signRequest(
      String method,
      String path,
      String query,
      SortedMap<String, String> headers,
      String payloadHash) {
    StringBuilder canonical = new StringBuilder(method + "\n" + path + "\n" + query + "\n");
    headers.forEach(
        (name, value) ->
            canonical
                .append(name)
                .append(':')
                .append(BLANKS.matcher(value.trim()).replaceAll(" "))
                .append('\n'));
    canonical
        .append('\n')
        .append(String.join(";", headers.keySet()))
        .append('\n')
        .append(payloadHash);
    return sign(ALGORITHM, hash(canonical.toString().getBytes(ISO_8859_1)));
  }

  /** Signs the policy of a form, as the form has it in Base64. */
  public String signPolicy(String policy) {
    return HexFormat.of().formatHex(hmac(key, policy));
  }

  public String signChunk(String chunkHash) {
    return sign(ALGORITHM + "-PAYLOAD", previous + "\n" + EMPTY_HASH + "\n" + chunkHash);
  }

  /**
   * Signs the trailer that follows the last chunk, given as lines of {@code name:value} that each
   * end in a line feed.
   */
  public String signTrailer(String trailer) {
    return sign(ALGORITHM + "-TRAILER", previous + "\n" + hash(trailer.getBytes(ISO_8859_1)));
  }

  public static String hash(byte[] bytes) {
    return HexFormat.of().formatHex(Digests.named("SHA-256").digest(bytes));
  }

  /**
   * Compares two secrets or signatures in constant time, so that timing does not reveal where they
   * differ.
   */
  public static boolean same(String expected, String given) {
    return MessageDigest.isEqual(expected.getBytes(UTF_8), given.getBytes(UTF_8));
  }

  private String sign(String kind, String content) {
    previous =
        HexFormat.of().formatHex(hmac(key, kind + "\n" + time + "\n" + scope + "\n" + content));
    return previous;
  }

  private static Mac newMac() {
    try {
      return Mac.getInstance("HmacSHA256");
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }

  private byte[] hmac(byte[] secret, String text) {
    try {
      mac.init(new SecretKeySpec(secret, "HmacSHA256"));
      return mac.doFinal(text.getBytes(UTF_8));
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }
}
