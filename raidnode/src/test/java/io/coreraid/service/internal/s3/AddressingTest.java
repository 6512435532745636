package io.coreraid.service.internal.s3;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.service.internal.auth.SigV2;
import io.coreraid.testing.Caller;
import io.coreraid.testing.Served;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import org.apache.hc.client5.http.SystemDefaultDnsResolver;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.http.apache5.Apache5HttpClient;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.model.CompletedPart;
import software.amazon.awssdk.services.s3.model.GetObjectAttributesResponse;
import software.amazon.awssdk.services.s3.model.S3Object;

/** Which bucket a request is for, older signatures, and the details that clients depend on. */
class AddressingTest extends WithSdk {
  private static final byte[] NONE = {};

  private String withHost(String host, String request) throws IOException {
    Caller named = new Caller("http://" + host, served.caller.key());
    Caller.Wire wire = named.sign(request, NONE);
    URI local = URI.create(served.caller.url() + wire.uri().getRawPath());
    try (Socket socket = new Caller.Wire(wire.method(), local, wire.headers(), NONE).begin(0)) {
      return Caller.readHead(socket).substring(9, 12);
    }
  }

  private void twoBuckets() {
    for (String bucket : List.of("mine", "other")) {
      s3.createBucket(create -> create.bucket(bucket));
    }
    s3.putObject(put -> put.bucket("other").key("report"), RequestBody.fromString("theirs"));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void theSdkWorksInBothStyles(boolean pathStyle) {
    twoBuckets();
    List<String> hosts = new CopyOnWriteArrayList<>();
    Apache5HttpClient.Builder http =
        Apache5HttpClient.builder()
            .dnsResolver(
                new SystemDefaultDnsResolver() {
                  @Override
                  public InetAddress[] resolve(String host) {
                    hosts.add(host);
                    return new InetAddress[] {InetAddress.getLoopbackAddress()};
                  }
                });
    try (S3Client client =
        served
            .caller
            .sdk()
            .httpClientBuilder(http)
            .forcePathStyle(pathStyle)
            .endpointOverride(URI.create(served.caller.url().replace("127.0.0.1", "localhost")))
            .build()) {
      for (String key : List.of("other/report", "_coreraid/v1/live")) {
        client.putObject(put -> put.bucket("mine").key(key), RequestBody.fromString("ours"));
        assertThat(client.getObjectAsBytes(get -> get.bucket("mine").key(key)).asUtf8String())
            .isEqualTo("ours");
        assertThat(client.listObjectsV2(list -> list.bucket("mine")).contents())
            .extracting(S3Object::key)
            .containsExactly(key);
        client.deleteObject(delete -> delete.bucket("mine").key(key));
      }
      client.deleteBucket(delete -> delete.bucket("mine"));
    }
    assertThat(hosts).containsOnly(pathStyle ? "localhost" : "mine.localhost");
    assertThat(s3.getObjectAsBytes(get -> get.bucket("other").key("report")).asUtf8String())
        .isEqualTo("theirs");
  }

  @Test
  void aHostThatIsNotUnderstoodReachesNoObject() throws IOException {
    restart("domains = s3.example.test, eu.s3.example.test");
    twoBuckets();

    assertThat(withHost("mine.unknown.test", "DELETE /other/report")).isEqualTo("400");
    assertThat(withHost("absent.s3.example.test", "DELETE /other/report")).isEqualTo("404");
    for (String host : List.of("s3.example.test", "eu.s3.example.test:80", "storage", "10.1.2.3")) {
      assertThat(withHost(host, "HEAD /other/report")).as(host).isEqualTo("200");
    }
    assertThat(withHost("Other.EU.s3.example.test.", "HEAD /report")).isEqualTo("200");
  }

  @Test
  void whatIsNotATicketIsRefused() throws Exception {
    served.put("report", new byte[1]);
    assertThat(served.caller.send("PUT /default/@ticket=42/report", new byte[2]).error())
        .isEqualTo("400 InvalidArgument");
    assertThat(served.get("report")).hasSize(1);
  }

  @Test
  void aPresignedPutWithTheChecksumOfNothingIsStored() throws Exception {
    Function<String, Caller.Wire> link =
        checksum ->
            served.caller.sign(
                Caller::presign,
                "PUT /default/key?x-amz-sdk-checksum-algorithm=CRC32&x-amz-checksum-crc32="
                    + checksum,
                new byte[9]);

    link.apply("AAAAAA%3D%3D").send().ok();

    assertThat(served.get("key")).hasSize(9);
    assertThat(link.apply("AAAAAQ%3D%3D").send().error()).isEqualTo("400 BadDigest");
    assertThat(
            served
                .caller
                .send("PUT /default/key", new byte[9], "x-amz-checksum-crc32", "AAAAAA==")
                .error())
        .isEqualTo("400 BadDigest");
  }

  private Caller.Answer oldLink(String method, String signedPath, String sentPath, long expires)
      throws Exception {
    AccessKey key = served.caller.key();
    String signature = SigV2.sign(key.secretKey(), "GET\n\n\n" + expires + "\n" + signedPath);
    String query =
        "AWSAccessKeyId="
            + key.accessKey()
            + "&Expires="
            + expires
            + "&Signature="
            + Urls.encode(signature);
    return new Caller.Wire(
            method,
            URI.create(
                served.caller.url() + sentPath + (sentPath.contains("?") ? "&" : "?") + query),
            Map.of(),
            NONE)
        .send();
  }

  @Test
  void linksOfSignatureVersion2WorkForWhatTheySign() throws Exception {
    served.put("a b", "text".getBytes(UTF_8));
    long soon = Instant.now().getEpochSecond() + 600;
    String path = "/default/a%20b";

    assertThat(oldLink("GET", path, path, soon).ok().text()).isEqualTo("text");
    assertThat(oldLink("GET", path, path, soon - 700).error()).isEqualTo("403 AccessDenied");
    assertThat(oldLink("DELETE", path, path, soon).error()).isEqualTo("403 SignatureDoesNotMatch");
    for (String more :
        List.of(
            "?tagging",
            "?retention",
            "?versionId=null",
            "?x-amz-meta-a=1",
            "?response-content-type=a")) {
      assertThat(oldLink("GET", path, path + more, soon).error())
          .as(more)
          .isEqualTo("403 SignatureDoesNotMatch");
    }
    assertThat(oldLink("GET", "/_coreraid/v1/keys", "/_coreraid/v1/keys", soon).status())
        .isEqualTo(401);
  }

  @Test
  void smallThingsAreAsInS3() throws Exception {
    s3.createBucket(create -> create.bucket(B));
    assertThat(served.caller.send("PUT /default", NONE).error())
        .as("in another region")
        .isEqualTo("409 BucketAlreadyOwnedByYou");
    served
        .caller
        .send(
            "PUT /default/" + Urls.encode("&<>\"'") + "?x-foo=1",
            new byte[1],
            "x-amz-bypass-governance-retention",
            "false",
            "Content-Encoding",
            "deflate, gzip")
        .ok();
    assertThat(served.caller.get("/default").text())
        .contains("<Key>&amp;&lt;&gt;&quot;&apos;</Key>");
    assertThat(s3.headObject(head -> head.bucket(B).key("&<>\"'")).contentEncoding())
        .isEqualTo("deflate, gzip");

    s3.putObject(
        put -> put.bucket(B).key("log").writeOffsetBytes(0L), RequestBody.fromString("one"));
    s3.putObject(
        put -> put.bucket(B).key("log").writeOffsetBytes(3L), RequestBody.fromString("two"));
    assertThat(served.get("log")).asString().isEqualTo("onetwo");
    assertRefused(
        () ->
            s3.copyObject(
                copy ->
                    copy.sourceBucket(B)
                        .sourceKey("log")
                        .destinationBucket(B)
                        .destinationKey("log")),
        "400 InvalidRequest");

    s3.putBucketVersioning(
        put -> put.bucket(B).versioningConfiguration(to -> to.status("Suspended")));
    assertThat(s3.getBucketVersioning(get -> get.bucket(B)).statusAsString())
        .isEqualTo("Suspended");
  }

  @Test
  void versionsAndMarkersAreNamedInHeaders() throws Exception {
    s3.putBucketVersioning(
        put -> put.bucket(B).versioningConfiguration(to -> to.status("Enabled")));
    String id =
        s3.putObject(put -> put.bucket(B).key("k"), RequestBody.fromString("v")).versionId();
    assertThat(
            s3.copyObject(
                    copy ->
                        copy.sourceBucket(B)
                            .sourceKey("k")
                            .destinationBucket(B)
                            .destinationKey("c"))
                .copySourceVersionId())
        .isEqualTo(id);
    String marker = s3.deleteObject(delete -> delete.bucket(B).key("k")).versionId();

    for (String method : List.of("GET", "HEAD")) {
      Caller.Answer latest = served.caller.send(method + " /default/k", NONE);
      Caller.Answer named = served.caller.send(method + " /default/k?versionId=" + marker, NONE);
      assertThat(List.of(latest.status(), named.status())).containsExactly(404, 405);
      assertThat(List.of(latest.header("x-amz-delete-marker"), named.header("x-amz-delete-marker")))
          .containsOnly("true");
      assertThat(named.header("last-modified")).endsWith("GMT");
    }
  }

  @Test
  void uploadsEndWithTheirBucketAndCompleteOnlyOnce() {
    s3.createBucket(create -> create.bucket("brief"));
    String lost = s3.createMultipartUpload(create -> create.bucket("brief").key("k")).uploadId();
    s3.uploadPart(
        part -> part.bucket("brief").key("k").uploadId(lost).partNumber(1),
        RequestBody.fromString("p"));
    s3.deleteBucket(delete -> delete.bucket("brief"));
    s3.createBucket(create -> create.bucket("brief"));
    assertThat(s3.listMultipartUploads(list -> list.bucket("brief")).uploads()).isEmpty();

    String id = s3.createMultipartUpload(create -> create.bucket(B).key("a b")).uploadId();
    String etag =
        s3.uploadPart(
                part -> part.bucket(B).key("a b").uploadId(id).partNumber(1),
                RequestBody.fromString("p"))
            .eTag();
    Function<String, String> complete =
        tag ->
            s3.completeMultipartUpload(
                    end ->
                        end.bucket(B)
                            .key("a b")
                            .uploadId(id)
                            .multipartUpload(
                                all ->
                                    all.parts(
                                        CompletedPart.builder().partNumber(1).eTag(tag).build())))
                .location();
    assertThat(complete.apply(etag))
        .isEqualTo(complete.apply(etag))
        .isEqualTo(served.caller.url() + "/default/a%20b");
    assertRefused(() -> complete.apply(md5(NONE)), "404 NoSuchUpload");

    GetObjectAttributesResponse found =
        s3.getObjectAttributes(
            get ->
                get.bucket(B)
                    .key("a b")
                    .objectAttributesWithStrings("ETag", "ObjectParts", "ObjectSize"));
    assertThat(found.eTag()).matches("[0-9a-f]{32}-1");
    assertThat(found.objectParts().totalPartsCount()).isOne();
    assertThat(found.objectSize()).isOne();
    assertThat(found.storageClass()).isNull();
  }

  @Test
  void aRequestsIdIsInItsReplyAndInTheAccessLog() throws Exception {
    restart("access-log = access.log");
    Caller.Answer answer = served.caller.get("/default/absent?x-secret=hush");
    String id = answer.header("x-amz-request-id");
    Path log = served.rig.engine.directory().path().resolve("access.log");

    assertThat(answer.text()).contains("<RequestId>" + id + "<");
    Served.eventually()
        .untilAsserted(
            () ->
                assertThat(log)
                    .content()
                    .contains(id, served.caller.key().accessKey(), "\"status\":404", "GetObject")
                    .doesNotContain("hush"));
  }
}
