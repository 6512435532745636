package io.coreraid.service.internal.s3;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.io.Digests;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.function.Consumer;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.model.GetObjectRequest;
import software.amazon.awssdk.services.s3.model.S3Exception;

/** A service, and the AWS SDK for Java with its default settings. The store must end up sound. */
abstract class WithSdk {
  static final String B = Rig.BUCKET;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  Served served;
  S3Client s3;

  static void assertRefused(ThrowingCallable call, String statusAndCode) {
    assertThatThrownBy(call)
        .isInstanceOfSatisfying(
            S3Exception.class,
            e ->
                assertThat(e.statusCode() + " " + e.awsErrorDetails().errorCode())
                    .isEqualTo(statusAndCode));
  }

  static String md5(byte[] bytes) {
    return '"' + HexFormat.of().formatHex(Digests.named("MD5").digest(bytes)) + '"';
  }

  void restart(String... settings) throws IOException {
    s3.close();
    served.close();
    served = new Served(served.rig, settings);
    s3 = served.caller.sdk().build();
  }

  @BeforeEach
  void start() throws IOException {
    served = Served.in(directory);
    s3 = served.caller.sdk().build();
  }

  @AfterEach
  void stop() throws IOException {
    s3.close();
    served.stopAndAssertSound();
  }

  String put(String key, byte[] bytes) {
    return s3.putObject(r -> r.bucket(B).key(key), RequestBody.fromBytes(bytes)).eTag();
  }

  byte[] get(String key, Consumer<GetObjectRequest.Builder> more) {
    return s3.getObjectAsBytes(r -> more.accept(r.bucket(B).key(key))).asByteArray();
  }
}
