package io.coreraid.service.internal.s3;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;

import io.coreraid.testing.Caller;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.update.internal.Strategy;
import java.net.URI;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.s3.model.ChecksumAlgorithm;
import software.amazon.awssdk.services.s3.model.ChecksumMode;
import software.amazon.awssdk.services.s3.model.CopyObjectRequest;
import software.amazon.awssdk.services.s3.model.EncodingType;
import software.amazon.awssdk.services.s3.model.HeadObjectResponse;
import software.amazon.awssdk.services.s3.model.MetadataDirective;
import software.amazon.awssdk.services.s3.model.PutObjectRequest;
import software.amazon.awssdk.services.s3.model.S3Object;
import software.amazon.awssdk.services.s3.presigner.S3Presigner;

class ObjectsTest extends WithSdk {
  @Test
  void objectsOfEverySizeAndAwkwardNameComeBack() {
    int group = 18 * 65_536;
    for (int size :
        new int[] {
          0, 1, 4096, 65_537, (1 << 20) - 1, 1 << 20, group, group + 1, 3 * group, 5_000_001
        }) {
      byte[] bytes = Noise.bytes(size, size);
      assertThat(put("same", bytes)).isEqualTo(md5(bytes));
      assertThat(get("same", r -> r.checksumMode(ChecksumMode.ENABLED))).isEqualTo(bytes);
    }
    List<String> names =
        List.of(
            "a b+c",
            "100%25",
            "é/名前/😀",
            "../../up",
            "a//b",
            "/lead",
            "dot/./x",
            "<&>\"'",
            "new\nline",
            "q?x=1#y",
            "*~",
            "x".repeat(1024));
    names.forEach(name -> put(name, name.getBytes(UTF_8)));
    names.forEach(name -> assertThat(get(name, r -> {})).asString(UTF_8).isEqualTo(name));
    assertThat(s3.listObjectsV2(r -> r.bucket(B)).contents())
        .extracting(S3Object::key)
        .containsAll(names);
    assertThat(s3.listObjects(r -> r.bucket(B).encodingType(EncodingType.URL)).contents())
        .extracting(S3Object::key)
        .containsAll(names);
    assertRefused(() -> put("x".repeat(1025), new byte[1]), "400 KeyTooLongError");
    assertRefused(() -> put("folder/", new byte[1]), "400 InvalidArgument");
    assertRefused(() -> get("absent", r -> {}), "404 NoSuchKey");
  }

  @Test
  void rangesAndConditions() {
    byte[] bytes = Noise.bytes(1, 700_000);
    String tag = put("a", bytes);
    assertThat(get("a", r -> r.range("bytes=65530-400000")))
        .isEqualTo(Arrays.copyOfRange(bytes, 65_530, 400_001));
    assertThat(get("a", r -> r.range("bytes=-10")))
        .isEqualTo(Arrays.copyOfRange(bytes, 699_990, 700_000));
    assertThat(s3.headObject(r -> r.bucket(B).key("a").range("bytes=699999-900000")).contentRange())
        .isEqualTo("bytes 699999-699999/700000");
    assertRefused(() -> get("a", r -> r.range("bytes=700000-")), "416 InvalidRange");
    Instant modified = s3.headObject(r -> r.bucket(B).key("a")).lastModified();
    assertThat(get("a", r -> r.ifMatch(tag).ifUnmodifiedSince(modified.minusSeconds(9))))
        .isEqualTo(bytes);
    assertThat(get("a", r -> r.ifModifiedSince(modified.minusSeconds(1)))).isEqualTo(bytes);
    assertRefused(() -> get("a", r -> r.ifMatch("\"other\"")), "412 PreconditionFailed");
    assertRefused(
        () -> get("a", r -> r.ifUnmodifiedSince(modified.minusSeconds(1))),
        "412 PreconditionFailed");
    assertRefused(() -> get("a", r -> r.ifNoneMatch(tag)), "304 null");
    assertRefused(() -> get("a", r -> r.ifModifiedSince(modified)), "304 null");
    assertRefused(
        () -> s3.putObject(r -> r.bucket(B).key("a").ifNoneMatch("*"), RequestBody.empty()),
        "412 PreconditionFailed");
    assertRefused(
        () -> s3.putObject(r -> r.bucket(B).key("b").ifMatch(tag), RequestBody.empty()),
        "404 NoSuchKey");
    assertRefused(
        () -> s3.deleteObject(r -> r.bucket(B).key("a").ifMatch("\"other\"")),
        "412 PreconditionFailed");
    assertThat(get("a", r -> {})).isEqualTo(bytes);
  }

  @Test
  void ofManyPutsThatEachWantToBeFirstOneWins() throws Exception {
    ExecutorService threads = Executors.newFixedThreadPool(16);
    for (int size : new int[] {100, 1_100_000}) {
      List<Callable<Integer>> puts =
          IntStream.range(0, 16)
              .<Callable<Integer>>mapToObj(
                  i ->
                      () ->
                          served
                              .caller
                              .send(
                                  "PUT /default/first" + size,
                                  Noise.bytes(i, size),
                                  "If-None-Match",
                                  "*")
                              .status())
              .toList();
      List<Integer> statuses = new ArrayList<>();
      for (Future<Integer> put : threads.invokeAll(puts)) {
        statuses.add(put.get());
      }
      assertThat(statuses).containsOnly(200, 412).containsOnlyOnce(200);
      assertThat(served.get("first" + size)).isEqualTo(Noise.bytes(statuses.indexOf(200), size));
    }
    threads.shutdown();
  }

  @Test
  void metadataIsKeptCopiedAndReplaced() {
    byte[] bytes = Noise.bytes(1, 2_500_000);
    s3.putObject(
        r ->
            r.bucket(B)
                .key("a b")
                .contentType("image/png")
                .cacheControl("no-cache")
                .contentEncoding("gzip")
                .metadata(Map.of("Camera", "x  100")),
        RequestBody.fromBytes(bytes));
    Consumer<CopyObjectRequest.Builder> copy =
        r -> r.sourceBucket(B).sourceKey("a b").destinationBucket(B).destinationKey("copy");
    assertThat(s3.copyObject(copy).copyObjectResult().eTag()).isEqualTo(md5(bytes));
    assertRefused(
        () -> s3.copyObject(copy.andThen(r -> r.copySourceIfMatch("other"))),
        "412 PreconditionFailed");
    s3.copyObject(
        copy.andThen(
            r ->
                r.destinationKey("a b")
                    .metadataDirective(MetadataDirective.REPLACE)
                    .metadata(Map.of("new", "1"))));
    HeadObjectResponse relabelled = s3.headObject(r -> r.bucket(B).key("a b"));
    assertThat(relabelled.metadata()).isEqualTo(Map.of("new", "1"));
    assertThat(relabelled.eTag()).isEqualTo(md5(bytes));
    s3.deleteObject(r -> r.bucket(B).key("a b"));
    HeadObjectResponse head = s3.headObject(r -> r.bucket(B).key("copy"));
    assertThat(
            List.of(
                head.contentType(), head.cacheControl(), head.contentEncoding(), head.metadata()))
        .containsExactly("image/png", "no-cache", "gzip", Map.of("camera", "x  100"));
    assertThat(get("copy", r -> {})).isEqualTo(bytes);
    assertRefused(
        () ->
            s3.putObject(
                r -> r.bucket(B).key("a").metadata(Map.of("big", "x".repeat(2048))),
                RequestBody.empty()),
        "400 MetadataTooLarge");
  }

  @Test
  void eachChecksumIsVerifiedAndGivenBack() throws Exception {
    byte[] digits = "123456789".getBytes(UTF_8);
    for (ChecksumAlgorithm algorithm :
        List.of(
            ChecksumAlgorithm.CRC32,
            ChecksumAlgorithm.CRC32_C,
            ChecksumAlgorithm.SHA1,
            ChecksumAlgorithm.SHA256)) {
      s3.putObject(
          r -> r.bucket(B).key("a").checksumAlgorithm(algorithm), RequestBody.fromBytes(digits));
      var answer =
          s3.getObjectAsBytes(r -> r.bucket(B).key("a").checksumMode(ChecksumMode.ENABLED));
      assertThat(
              answer
                  .response()
                  .sdkHttpResponse()
                  .firstMatchingHeader("x-amz-checksum-" + algorithm))
          .isPresent();
    }
    // The check value of CRC-64/NVME, 0xAE8B14860A799888.
    served.caller.send("PUT /default/a", digits, "x-amz-checksum-crc64nvme", "rosUhgp5mIg=").ok();
    assertThat(
            served
                .caller
                .send("PUT /default/a", new byte[9], "x-amz-checksum-crc64nvme", "rosUhgp5mIg=")
                .error())
        .isEqualTo("400 BadDigest");
    assertRefused(
        () ->
            s3.putObject(
                r -> r.bucket(B).key("a").checksumCRC32("AAAAAA=="), RequestBody.fromString("x")),
        "400 BadDigest");
    assertRefused(
        () ->
            s3.putObject(
                r -> r.bucket(B).key("a").contentMD5("A".repeat(22) + "=="),
                RequestBody.fromString("x")),
        "400 BadDigest");
    assertThat(get("a", r -> {})).isEqualTo(digits);
  }

  @Test
  void presignedUrlsWorkWithNoOtherCredential() throws Exception {
    try (S3Presigner presigner =
        S3Presigner.builder()
            .endpointOverride(URI.create(served.caller.url()))
            .region(Region.US_EAST_1)
            .credentialsProvider(served.caller.credentials())
            .build()) {
      Duration life = Duration.ofMinutes(5);
      URI put =
          presigner
              .presignPutObject(
                  r -> r.signatureDuration(life).putObjectRequest(p -> p.bucket(B).key("a b")))
              .url()
              .toURI();
      new Caller.Wire("PUT", put, Map.of(), Noise.bytes(1, 999)).send().ok();
      URI get =
          presigner
              .presignGetObject(
                  r ->
                      r.signatureDuration(life)
                          .getObjectRequest(
                              g -> g.bucket(B).key("a b").responseContentType("text/html; x=1")))
              .url()
              .toURI();
      Caller.Answer answer = new Caller.Wire("GET", get, Map.of(), new byte[0]).send();
      assertThat(answer.bytes()).isEqualTo(Noise.bytes(1, 999));
      assertThat(List.of(answer.header("content-type"), answer.header("content-security-policy")))
          .containsExactly("text/html; x=1", "sandbox");
      assertThat(new Caller.Wire("DELETE", get, Map.of(), new byte[0]).send().error())
          .isEqualTo("403 SignatureDoesNotMatch");
      assertThat(
              new Caller.Wire("PUT", put, Map.of("x-amz-copy-source", "default/other"), new byte[0])
                  .send()
                  .error())
          .isEqualTo("403 AccessDenied");
    }
  }

  @Test
  void whatIsNotSupportedIsRefusedAndChangesNothing() throws Exception {
    String tag = put("a", new byte[5]);
    List<ThrowingCallable> calls =
        new ArrayList<>(
            List.of(
                () ->
                    s3.putBucketVersioning(
                        r ->
                            r.bucket(B)
                                .versioningConfiguration(
                                    v -> v.status("Enabled").mfaDelete("Enabled"))),
                () -> s3.deleteBucketWebsite(r -> r.bucket(B)),
                () -> s3.deleteBucketReplication(r -> r.bucket(B)),
                () -> s3.putObjectAcl(r -> r.bucket(B).key("a").acl("public-read-write")),
                () -> s3.restoreObject(r -> r.bucket(B).key("a"))));
    Stream.<Consumer<PutObjectRequest.Builder>>of(
            r -> r.acl("authenticated-read"),
            r -> r.serverSideEncryption("AES256"),
            r -> r.serverSideEncryption("aws:kms"),
            r -> r.storageClass("GLACIER"),
            r -> r.websiteRedirectLocation("/b"))
        .forEach(
            option ->
                calls.add(
                    () ->
                        s3.putObject(
                            option.andThen(r -> r.bucket(B).key("a")),
                            RequestBody.fromString("new"))));
    calls.forEach(call -> assertRefused(call, "501 NotImplemented"));
    assertThat(
            served
                .caller
                .send("PUT /default/a", new byte[1], "Content-Range", "bytes 0-0/*")
                .error())
        .isEqualTo("501 NotImplemented");
    assertThat(served.caller.send("POST /default/a", new byte[1]).error())
        .isEqualTo("501 NotImplemented");
    assertThat(s3.headObject(r -> r.bucket(B).key("a")).eTag()).isEqualTo(tag);
    assertThat(s3.listBuckets().buckets()).hasSize(1);
  }

  @Test
  void objectsFromTheCommandLineHaveTagsThatFollowTheirContent() throws Exception {
    served.close();
    Rig rig = served.rig;
    rig.put("small", Noise.bytes(1, 5000));
    List.of("large", "edited")
        .forEach(
            name ->
                assertThatCode(() -> rig.put(name, Noise.bytes(2, 9 << 20)))
                    .doesNotThrowAnyException());
    Function<String, String> stored =
        name ->
            assertDoesNotThrow(
                () ->
                    '"'
                        + rig.query(snapshot -> snapshot.catalog().object(B, name))
                            .metadata()
                            .etag()
                        + '"');
    Map<String, String> before =
        Map.of("large", stored.apply("large"), "edited", stored.apply("edited"));
    rig.update("edited", 5, new byte[1], Strategy.AUTO);
    rig.move("large", "moved");
    rig.compact();
    restart();
    Map<String, String> tags =
        s3.listObjectsV2(r -> r.bucket(B)).contents().stream()
            .collect(Collectors.toMap(S3Object::key, S3Object::eTag));
    assertThat(tags)
        .containsEntry("small", md5(Noise.bytes(1, 5000)))
        .containsEntry("moved", before.get("large"));
    assertThat(tags.get("edited")).matches("\"[0-9a-f]{32}-1\"").isNotIn(before.values());
    assertThat(get("moved", r -> r.ifMatch(tags.get("moved")))).isEqualTo(Noise.bytes(2, 9 << 20));
  }
}
