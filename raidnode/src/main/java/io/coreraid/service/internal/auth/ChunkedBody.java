package io.coreraid.service.internal.auth;

import io.coreraid.blocks.internal.io.BulkInput;
import io.coreraid.blocks.internal.io.Digests;
import io.coreraid.client.internal.protocol.SigV4;
import io.coreraid.service.internal.http.HttpError;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.HexFormat;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The content of an {@code aws-chunked} body, signed or not, with or without a trailer. */
final class ChunkedBody extends BulkInput {
  private static final int MAX_LINE_BYTES = 512;
  private static final int MAX_TRAILER_LINES = 16;
  private static final String TRAILER_SIGNATURE = "x-amz-trailer-signature";
  private static final Pattern HEAD =
      Pattern.compile("([0-9a-fA-F]{1,15})(?:;chunk-signature=(\\w{64}))?");

  private final BulkInput in;
  private final @Nullable SigV4 signer;
  private final boolean hasTrailer;
  private final Map<String, String> trailers;
  private final MessageDigest digest = Digests.named("SHA-256");
  private String signature = "";
  private long left;
  private boolean begun;
  private boolean ended;

  /**
   * Decodes {@code in}. The last signature that {@code signer} computed must be the request's,
   * since the chunks' signatures chain from it. {@code trailers} is filled in at the end of the
   * body.
   */
  ChunkedBody(InputStream in, String form, SigV4 signer, Map<String, String> trailers)
      throws HttpError {
    boolean signed =
        form.equals(SigV4.SIGNED_CHUNKS) || form.equals(SigV4.SIGNED_CHUNKS + "-TRAILER");
    if (!signed && !form.equals("STREAMING-UNSIGNED-PAYLOAD-TRAILER")) {
      throw HttpError.notImplemented("the payload form " + form);
    }
    this.in = BulkInput.of(in);
    this.signer = signed ? signer : null;
    this.hasTrailer = form.endsWith("-TRAILER");
    this.trailers = trailers;
  }

  @Override
  public ByteBuffer lend(int max) throws IOException {
    if (left == 0 && !ended) {
      nextChunk();
    }
    if (ended) {
      return END;
    }
    ByteBuffer bytes = in.lend((int) Math.min(max, left));
    if (!bytes.hasRemaining()) {
      throw malformed();
    }
    if (signer != null) {
      digest.update(bytes.duplicate());
    }
    left -= bytes.limit();
    return bytes;
  }

  private void nextChunk() throws IOException {
    if (begun) {
      if (!"".equals(line())) {
        throw malformed();
      }
      verifyChunk();
    }
    begun = true;
    Matcher head = HEAD.matcher(Objects.toString(line(), ""));
    if (!head.matches()) {
      throw malformed();
    }
    left = Long.parseLong(head.group(1), 16);
    signature = Objects.toString(head.group(2), "");
    if (left == 0) {
      verifyChunk();
      readTrailer();
      ended = true;
    }
  }

  private void verifyChunk() throws HttpError {
    if (signer != null) {
      require(signer.signChunk(HexFormat.of().formatHex(digest.digest())), signature);
    }
  }

  private void readTrailer() throws IOException {
    SortedMap<String, String> fields = new TreeMap<>();
    int lines = 0;
    for (String line; (line = line()) != null; ) {
      String[] sides = line.split(":", 2);
      if (++lines > MAX_TRAILER_LINES || (!line.isEmpty() && !(hasTrailer && sides.length == 2))) {
        throw malformed();
      }
      if (!line.isEmpty()) {
        fields.put(sides[0].strip().toLowerCase(Locale.ROOT), sides[1].strip());
      }
    }
    String given = Objects.toString(fields.remove(TRAILER_SIGNATURE), "");
    if (signer != null && hasTrailer) {
      StringBuilder text = new StringBuilder();
      fields.forEach((name, value) -> text.append(name).append(':').append(value).append('\n'));
      require(signer.signTrailer(text.toString()), given);
    }
    trailers.putAll(fields);
  }

  /** Reads one line, or returns null at the end of the body. */
  private @Nullable String line() throws IOException {
    StringBuilder line = new StringBuilder();
    for (int next; (next = in.read()) != '\n'; line.append((char) next)) {
      if (next < 0 && line.isEmpty()) {
        return null;
      }
      if (next < 0 || line.length() == MAX_LINE_BYTES) {
        throw malformed();
      }
    }
    return line.toString().strip();
  }

  private static void require(String expected, String given) throws HttpError {
    if (!SigV4.same(expected, given)) {
      throw HttpError.denied(
          "SignatureDoesNotMatch", "a part of the body does not match its signature");
    }
  }

  private static HttpError malformed() {
    return new HttpError(400, "IncompleteBody", "the chunked body is cut short or malformed");
  }
}
