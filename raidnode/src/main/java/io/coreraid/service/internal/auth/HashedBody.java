package io.coreraid.service.internal.auth;

import io.coreraid.blocks.internal.io.BulkInput;
import io.coreraid.blocks.internal.io.Digests;
import io.coreraid.service.internal.http.HttpError;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.HexFormat;

/**
 * A body whose SHA-256 was signed. The read that reaches the end throws if the bytes do not match
 * the signed hash.
 */
final class HashedBody extends BulkInput {
  private final BulkInput in;
  private final String expected;
  private final MessageDigest digest = Digests.named("SHA-256");
  private boolean verified;

  HashedBody(InputStream in, String expected) {
    this.in = BulkInput.of(in);
    this.expected = expected;
  }

  @Override
  public ByteBuffer lend(int max) throws IOException {
    ByteBuffer bytes = in.lend(max);
    if (bytes.hasRemaining()) {
      digest.update(bytes.duplicate());
    } else if (!verified) {
      if (!HexFormat.of().formatHex(digest.digest()).equalsIgnoreCase(expected)) {
        throw new HttpError(
            400, "XAmzContentSHA256Mismatch", "the body does not match its signed SHA-256");
      }
      verified = true;
    }
    return bytes;
  }
}
