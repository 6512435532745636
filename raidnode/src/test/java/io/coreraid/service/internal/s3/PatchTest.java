package io.coreraid.service.internal.s3;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import io.coreraid.testing.Caller;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Served;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.model.ChecksumMode;

class PatchTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final byte[] model = Noise.bytes(1, 18 * 65_536);
  private Served served;
  private String tag;

  @BeforeEach
  void start() throws Exception {
    served = Served.in(directory, Served.NO_UPKEEP);
    tag = served.caller.send("PUT /default/a", model, "x-amz-meta-owner", "me").ok().header("etag");
  }

  @AfterEach
  void stop() throws IOException {
    served.stopAndAssertSound();
  }

  private Caller.Answer patch(String range, byte[] bytes, String... headers) throws Exception {
    return served.caller.send(
        "PATCH /default/a",
        bytes,
        Stream.concat(Stream.of("Content-Range", "bytes " + range), Stream.of(headers))
            .toArray(String[]::new));
  }

  @Test
  void aSmallPatchMovesEightChunksAndIsCounted() throws Exception {
    Caller.Answer answer = patch("8192-12287/*", new byte[4096], "If-Match", tag);
    JsonObject report = answer.json();
    assertThat(report.get("strategy").getAsString()).isEqualTo("delta");
    assertThat(List.of(report.get("bytesRead").getAsInt(), report.get("bytesWritten").getAsInt()))
        .containsOnly(8 * 4096);
    long saved = report.getAsJsonObject("estimates").get("reencode").getAsLong() - 8 * 4096;
    assertThat(served.caller.metric("update_bytes_saved_total")).isPositive().isEqualTo(saved);
    assertThat(
            patch("0-4095/*", new byte[4096], "x-coreraid-strategy", "reencode")
                .json()
                .get("strategy")
                .getAsString())
        .isEqualTo("reencode");
    assertThat(served.caller.metric("updates_total{strategy=\"delta\"}")).isOne();
    assertThat(served.caller.metric("updates_total{strategy=\"reencode\"}")).isOne();
    Arrays.fill(model, 8192, 12_288, (byte) 0);
    Arrays.fill(model, 0, 4096, (byte) 0);
    Caller.Answer read = served.caller.get("/default/a");
    assertThat(read.bytes()).isEqualTo(model);
    assertThat(read.header("x-amz-meta-owner")).isEqualTo("me");
    assertThat(List.of(tag, answer.header("etag"), read.header("etag"))).doesNotHaveDuplicates();
  }

  @Test
  void aPatchThatDoesNotFitChangesNothing() throws Exception {
    assertThat(patch("0-9/*", new byte[10], "If-Match", "\"other\"").error())
        .isEqualTo("412 PreconditionFailed");
    assertThat(patch("0-9/*", new byte[11]).error()).isEqualTo("400 InvalidArgument");
    assertThat(patch("9-0/*", new byte[10]).error()).isEqualTo("400 InvalidArgument");
    assertThat(patch("0-9/10", new byte[10]).error()).isEqualTo("416 InvalidRange");
    assertThat(patch("9000000-9000009/*", new byte[10]).error()).isEqualTo("416 InvalidRange");
    assertThat(patch("0-9/*", new byte[10], "x-coreraid-strategy", "magic").error())
        .isEqualTo("400 InvalidArgument");
    assertThat(served.caller.send("PATCH /default/a", new byte[1]).error())
        .isEqualTo("400 InvalidArgument");
    assertThat(served.caller.send("PATCH /default/b?append", new byte[1]).error())
        .isEqualTo("404 NoSuchKey");
    Caller.Wire cut =
        served.caller.sign(
            "PATCH /default/a", new byte[900_000], "Content-Range", "bytes 0-899999/*");
    cut.begin(800_000).close();
    Served.eventually()
        .until(
            () -> served.caller.metric("received_bytes_total{operation=\"PatchObject\"}") > 1000);
    assertThat(served.caller.send("GET /default/a", new byte[0], "If-Match", tag).bytes())
        .isEqualTo(model);
  }

  @Test
  void theSdkAppendsAndLosesTheChecksumThatNoLongerHolds() {
    try (S3Client s3 = served.caller.sdk().build()) {
      s3.putObject(r -> r.bucket("default").key("log"), RequestBody.fromString("one "));
      assertThat(
              s3.putObject(
                      r -> r.bucket("default").key("log").writeOffsetBytes(4L),
                      RequestBody.fromString("two"))
                  .size())
          .isEqualTo(7);
      WithSdk.assertRefused(
          () ->
              s3.putObject(
                  r -> r.bucket("default").key("log").writeOffsetBytes(4L),
                  RequestBody.fromString("two")),
          "400 InvalidWriteOffset");
      assertThat(
              s3.getObjectAsBytes(
                      r -> r.bucket("default").key("log").checksumMode(ChecksumMode.ENABLED))
                  .asUtf8String())
          .isEqualTo("one two");
    }
  }

  @Test
  @Tag("slow")
  void rivalsForOneObjectLoseNoIncrementAndNoAppend() throws Exception {
    served.put("a", new byte[4]);
    served.put("log", new byte[0]);
    Callable<Boolean> client =
        () -> {
          for (int done = 0; done < 10; ) {
            Caller.Answer read = served.caller.get("/default/a");
            byte[] next =
                ByteBuffer.allocate(4).putInt(ByteBuffer.wrap(read.bytes()).getInt() + 1).array();
            Caller.Answer answer = patch("0-3/4", next, "If-Match", read.header("etag"));
            if (answer.status() != 412) {
              answer.ok();
              served.caller.send("PATCH /default/log?append", next).ok();
              done++;
            }
          }
          return true;
        };
    ExecutorService threads = Executors.newFixedThreadPool(8);
    for (Future<Boolean> each : threads.invokeAll(Collections.nCopies(8, client))) {
      each.get();
    }
    threads.shutdown();
    int[] log = new int[80];
    ByteBuffer.wrap(served.get("log")).asIntBuffer().get(log);
    assertThat(log).containsExactlyInAnyOrder(IntStream.rangeClosed(1, 80).toArray());
  }
}
