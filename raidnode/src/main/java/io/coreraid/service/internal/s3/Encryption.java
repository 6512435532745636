package io.coreraid.service.internal.s3;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlIn;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.store.internal.engine.Engine;
import java.io.IOException;

/** Tells S3's clients whether the store encrypts, which is the same for all its objects. */
record Encryption(Engine engine) {
  static final String HEADER = "x-amz-server-side-encryption";

  private static final String ALGORITHM = "AES256";

  /** Refuses a request for any other encryption than the store's, and reports the store's. */
  void confirm(Call call, BucketKey bucketKey) throws IOException {
    String asked = call.header(HEADER);
    if (asked != null) {
      require(asked);
    }
    if (!bucketKey.key().isEmpty() && engine.settings().encrypted()) {
      call.exchange().setHeader(HEADER, ALGORITHM);
    }
  }

  void get(Call call, BucketKey bucketKey) throws IOException {
    bucketKey.requireBucket(engine);
    if (!engine.settings().encrypted()) {
      throw new HttpError(
          404, "ServerSideEncryptionConfigurationNotFoundError", "the store is not encrypted");
    }
    new XmlOut("ServerSideEncryptionConfiguration")
        .begin("Rule")
        .begin("ApplyServerSideEncryptionByDefault")
        .add("SSEAlgorithm", ALGORITHM)
        .send(call.exchange(), 200);
  }

  void put(Call call, BucketKey bucketKey) throws IOException {
    bucketKey.requireBucket(engine);
    XmlIn root = XmlIn.parse(call.body(), "ServerSideEncryptionConfiguration");
    XmlIn rule = root.child("Rule").orElseThrow(() -> XmlIn.malformed("it needs a Rule"));
    rule.allowOnly("ApplyServerSideEncryptionByDefault", "BucketKeyEnabled");
    XmlIn choice =
        rule.child("ApplyServerSideEncryptionByDefault")
            .orElseThrow(() -> XmlIn.malformed("Rule needs a default"));
    require(choice.require("SSEAlgorithm").strip());
    call.exchange().sendHead(200, 0);
  }

  private void require(String algorithm) throws IOException {
    if (!algorithm.equals(ALGORITHM) || !engine.settings().encrypted()) {
      throw HttpError.notImplemented(
          "any encryption but " + ALGORITHM + ", on a store that was made with --encrypt,");
    }
  }
}
