package io.coreraid.service.internal.auth;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.protocol.SigV4;
import io.coreraid.testing.Caller;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Served;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import software.amazon.awssdk.checksums.DefaultChecksumAlgorithm;
import software.amazon.awssdk.http.auth.aws.signer.AwsV4HttpSigner;
import software.amazon.awssdk.http.auth.spi.signer.HttpSigner;
import software.amazon.awssdk.http.auth.spi.signer.SignRequest;
import software.amazon.awssdk.identity.spi.AwsCredentialsIdentity;

/** No route does anything for a caller who lacks the right. */
class CredentialsTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private Served served;
  private Caller caller;
  private Caller reader;
  private String uploadId;
  private String partTag;
  private String jobId;

  @BeforeEach
  void start() throws Exception {
    served = Served.in(directory, Served.NO_UPKEEP);
    caller = served.caller;
    reader = new Caller(caller.url(), served.keys.create(true));
    served.put("key", "the content".getBytes(UTF_8));
    uploadId =
        caller
            .send("POST /default/key?uploads", new byte[0])
            .ok()
            .text()
            .replaceFirst("(?s).*<UploadId>(\\w+).*", "$1");
    partTag =
        caller
            .send("PUT /default/key?partNumber=1&uploadId=" + uploadId, new byte[1])
            .ok()
            .header("etag");
    caller.job("repair", "");
    jobId =
        caller
            .get("/_coreraid/v1/jobs")
            .json()
            .getAsJsonArray("jobs")
            .get(0)
            .getAsJsonObject()
            .get("id")
            .getAsString();
  }

  @AfterEach
  void stop() throws IOException {
    served.close();
  }

  private List<Object> state() throws Exception {
    long asked = caller.get("/_coreraid/v1/jobs").json().getAsJsonArray("jobs").size();
    return List.of(
        served.rig.query(snapshot -> snapshot.index().head().sequence()),
        served.keys.list(),
        asked,
        Files.exists(directory.resolve("added")));
  }

  /** A request for the route that would be obeyed if it were properly signed. */
  private Caller.Wire request(
      String route, Caller by, Consumer<SignRequest.Builder<AwsCredentialsIdentity>> options) {
    String[] parts = route.split("\\+");
    List<String> headers = new ArrayList<>();
    if (parts.length > 1) {
      headers.addAll(List.of(parts[1], parts[1].endsWith("source") ? "default/key" : "11"));
    }
    if (route.equals("PUT /bucket/key+x-amz-copy-source")) {
      headers.addAll(List.of("x-amz-metadata-directive", "REPLACE"));
    }
    if (route.endsWith("?attributes")) {
      headers.addAll(List.of("x-amz-object-attributes", "ETag"));
    }
    if (route.equals("PATCH /bucket/key")) {
      headers.addAll(List.of("Content-Range", "bytes 0-1/*"));
    }
    String request =
        parts[0]
            .replace("PUT /bucket/key?uploadId", "PUT /bucket/key?partNumber=2&uploadId")
            .replaceFirst("^PUT /bucket$", "PUT /fresh")
            .replaceFirst(" /bucket", " /default")
            .replace("uploadId", "uploadId=" + uploadId)
            .replace("list-type", "list-type=2")
            .replace("keys/{id}", "keys/" + reader.key().accessKey())
            .replace("jobs/{id}", "jobs/" + jobId)
            .replace("{id}", "0")
            .replaceFirst("v1/(attributes|versions)$", "$0?name=key")
            .replaceFirst(
                "sync/files|sync/hashes",
                "$0"
                    + (route.endsWith("files")
                        ? "?prefix="
                        : "?name=key&etag=none&offset=0&length=1"))
            .replaceFirst("v1/images/(map)$", "$0?name=key&offset=0&length=0")
            .replace("v1/near", "v1/near?at=0,0")
            .replace("objects/edit", "objects/edit?name=key&kind=append");
    return by.sign(
        options, request, bodyFor(route).getBytes(UTF_8), headers.toArray(String[]::new));
  }

  private String bodyFor(String route) {
    return switch (route.replace("/_coreraid/v1/", "")) {
      case "PUT /bucket" -> "<CreateBucketConfiguration/>";
      case "POST /bucket?delete" -> "<Delete><Object><Key>key</Key></Object></Delete>";
      case "POST /bucket/key?uploadId" ->
          "<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>"
              + partTag
              + "</ETag></Part></CompleteMultipartUpload>";
      case "POST objects/move" ->
          "{'bucket':'default','from':'key','to':'moved'}".replace('\'', '"');
      case "POST objects/remove" -> "{'bucket':'default','name':'key'}".replace('\'', '"');
      case "POST fs/change" ->
          "{'bucket':'default','action':'MKDIRS','path':'made'}".replace('\'', '"');
      case "POST jobs/raid", "POST jobs/unraid", "POST jobs/restore", "POST raid/parity" ->
          "{\"paths\":[\"/\"]}";
      case "POST jobs/revert" ->
          "{'bucket':'default','prefix':'d','asOf':'2020-01-01T00:00:00Z'}".replace('\'', '"');
      case "POST jobs/fsck" -> "{\"path\":\"/\"}";
      case "POST jobs/unprotected" -> "{\"path\":\"/\",\"limit\":3}";
      case "POST jobs/purge" -> "{\"path\":\"/raid\",\"codec\":\"xor\"}";
      case "POST nodes/add" -> "{\"path\":\"" + directory.resolve("added") + "\"}";
      case "POST objects/content" ->
          "{'object':{'name':'new','size':0,'modified':'2020-01-01T00:00:00Z','mode':0}}\n{'end':{}}\n"
              .replace('\'', '"');
      default -> bodyForATask(route.replace("/_coreraid/v1/", "")).replace('\'', '"');
    };
  }

  private static String bodyForATask(String route) {
    return switch (route) {
      case "PUT /bucket?versioning" ->
          "<VersioningConfiguration><Status>Suspended</Status></VersioningConfiguration>";
      case "POST attributes/change" -> "{'bucket':'default','names':['key'],'set':['a=1']}";
      case "POST attributes/import" -> "name,a\nkey,2";
      case "POST jobs/extract" -> "{'bucket':'default'}";
      case "POST jobs/locate" -> "{'bucket':'default','types':['a=1']}";
      case "POST versioning/change" -> "{'bucket':'default','keep':3}";
      case "POST versions/restore", "POST versions/erase" ->
          "{'bucket':'default','name':'key','id':'null'}";
      case "POST bookings/add" -> "{'kind':'space','amount':1,'seconds':60}";
      case "POST bookings/release" -> "{'ticket':'none'}";
      case "POST bookings/capacity" -> "{'readBytesPerSecond':9999,'writeBytesPerSecond':9999}";
      case "POST images/lease" -> "{'bucket':'default','name':'absent','token':'t'}";
      case "POST images/release" -> "{'bucket':'default','name':'key','token':'t'}";
      default -> bodyForAConfiguration(route);
    };
  }

  private static String bodyForAConfiguration(String route) {
    return switch (route.replaceFirst("^PUT .*\\?", "")) {
      case "acl" -> "<AccessControlPolicy><AccessControlList/></AccessControlPolicy>";
      case "policy" ->
          "{'Statement':{'Effect':'Allow','Principal':'*','Action':'s3:GetObject','Resource':'arn:aws:s3:::default/open'}}";
      case "cors" ->
          "<CORSConfiguration><CORSRule><AllowedOrigin>a</AllowedOrigin><AllowedMethod>GET</AllowedMethod></CORSRule></CORSConfiguration>";
      case "tagging" -> "<Tagging><TagSet/></Tagging>";
      case "object-lock" ->
          "<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled></ObjectLockConfiguration>";
      case "retention" -> "<Retention/>";
      case "legal-hold" -> "<LegalHold><Status>OFF</Status></LegalHold>";
      case "lifecycle" ->
          "<LifecycleConfiguration><Rule><Status>Disabled</Status><Expiration><Days>1</Days></Expiration></Rule></LifecycleConfiguration>";
      case "encryption" ->
          "<ServerSideEncryptionConfiguration><Rule><ApplyServerSideEncryptionByDefault><SSEAlgorithm>AES256</SSEAlgorithm></ApplyServerSideEncryptionByDefault></Rule></ServerSideEncryptionConfiguration>";
      default -> route.startsWith("GET") || route.startsWith("HEAD") ? "" : "{}";
    };
  }

  private static Consumer<SignRequest.Builder<AwsCredentialsIdentity>> signedAgo(Duration age) {
    return signing ->
        signing.putProperty(
            HttpSigner.SIGNING_CLOCK, Clock.offset(Clock.systemUTC(), age.negated()));
  }

  @Test
  void everyRouteRefusesEveryBadCredential() throws Exception {
    Caller wrongSecret =
        new Caller(
            caller.url(), new AccessKey(caller.key().accessKey(), reader.key().secretKey(), false));
    Caller removed = new Caller(caller.url(), served.keys.create(false));
    removed.get("/").ok();
    served.keys.remove(removed.key().accessKey());
    List<Object> before = state();
    assertThat(served.service.requests()).hasSizeGreaterThan(55);
    for (String route : served.service.requests()) {
      Caller.Wire good = request(route, caller, signing -> {});
      Map<String, Caller.Wire> bad =
          new TreeMap<>(
              Map.of(
                  "missing", good.with("Authorization", null),
                  "wrong", request(route, wrongSecret, signing -> {}),
                  "wrong password", good.with("Authorization", wrongSecret.password()),
                  "removed", request(route, removed, signing -> {}),
                  "old", request(route, caller, signedAgo(Duration.ofMinutes(16))),
                  "early", request(route, caller, signedAgo(Duration.ofMinutes(-16))),
                  "expired",
                      request(
                          route, caller, signedAgo(Duration.ofMinutes(2)).andThen(Caller::presign)),
                  "with an added header", good.with("x-amz-meta-a", "b")));
      byte[] longer = (new String(good.body(), UTF_8) + " ").getBytes(UTF_8);
      bad.put(
          "tampered",
          good.withBody(route.equals("PATCH /bucket/key") ? "[]".getBytes(UTF_8) : longer));
      if (good.body().length > 0) {
        bad.put("read-only", request(route, reader, signing -> {}));
        bad.put("read-only password", good.with("Authorization", reader.password()));
        bad.put(
            "from a web page",
            good.with("Authorization", caller.password()).with("Origin", "null"));
      }
      for (Map.Entry<String, Caller.Wire> attempt : bad.entrySet()) {
        Caller.Answer answer = attempt.getValue().send();
        assertThat(answer.status())
            .as("%s, %s: %s", route, attempt.getKey(), answer.text())
            .isIn(400, 401, 403);
        assertThat(answer.text()).doesNotContain("the content");
      }
    }
    assertThat(state()).isEqualTo(before);
    assertThat(
            new Caller.Wire(
                    "GET", URI.create(caller.url() + "/_coreraid/v1/live"), Map.of(), new byte[0])
                .send()
                .json()
                .get("live")
                .getAsBoolean())
        .isTrue();
  }

  /** Otherwise the walk above could pass on requests that nobody would obey. */
  @Test
  void theSameRequestsPassWithAGoodKey() throws Exception {
    for (String route : served.service.requests()) {
      served.put("key", "the content".getBytes(UTF_8));
      Caller.Answer answer = request(route, caller, signing -> {}).send();
      // These need a bucket with locks, an encrypted store, a form or a preflight's headers.
      boolean unsuited =
          route.matches(".*\\?(retention|legal-hold)")
              ? answer.error().equals("400 InvalidRequest")
              : route.equals("PUT /bucket?encryption")
                  ? answer.status() == 501
                  : route.matches("OPTIONS .*|POST /bucket") && answer.status() == 400;
      boolean incomplete =
          route.matches(
                  ".*(stat|content|block|replace|drain|recode|map|checksum|fs/(create|list)|run)")
              && answer.error().equals("400 Invalid");
      assertThat(
              answer.status() < 300
                  || answer.status() == 404
                  || answer.status() == 409
                  || incomplete
                  || unsuited)
          .as("%s: %s", route, answer.text())
          .isTrue();
    }
  }

  @Test
  void aReadOnlyKeyReadsButSeesNoKeys() throws Exception {
    assertThat(reader.get("/default/key").text()).isEqualTo("the content");
    assertThat(request("GET /bucket/key", reader, Caller::presign).send().text())
        .isEqualTo("the content");
    assertThat(
            request("GET /_coreraid/v1/status", reader, signing -> {})
                .with("Authorization", reader.password())
                .send()
                .status())
        .isEqualTo(200);
    assertThat(reader.get("/_coreraid/v1/keys").error()).isEqualTo("403 AccessDenied");
    assertThat(caller.get("/_coreraid/v1/keys").text())
        .contains(reader.key().accessKey())
        .doesNotContain(reader.key().secretKey());
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void anyChangeToAChunkedBodyIsNoticed(boolean trailer) throws Exception {
    byte[] content = Noise.bytes(1, 1_400_000);
    Caller.Wire good =
        caller.sign(
            signing ->
                signing
                    .putProperty(AwsV4HttpSigner.CHUNK_ENCODING_ENABLED, true)
                    .putProperty(
                        AwsV4HttpSigner.CHECKSUM_ALGORITHM,
                        trailer ? DefaultChecksumAlgorithm.CRC32 : null),
            "PUT /default/key",
            content,
            "Content-Length",
            "" + content.length);
    assertThat(good.headers().get("x-amz-content-sha256"))
        .isEqualTo(SigV4.SIGNED_CHUNKS + (trailer ? "-TRAILER" : ""));
    int groups = served.rig.groups().size();
    int length = good.body().length;
    for (int at : new int[] {1, 30, 500, 1_300_000, length - 120, length - 100, length - 20}) {
      byte[] changed = good.body().clone();
      changed[at] ^= 1;
      assertThat(good.withBody(changed).send().status()).as("byte %d", at).isIn(400, 403);
      assertThat(good.withBody(Arrays.copyOf(good.body(), at)).send().status())
          .as("cut at %d", at)
          .isIn(400, 403);
    }
    assertThat(served.get("key")).asString().isEqualTo("the content");
    assertThat(served.rig.groups()).hasSize(groups);
    good.send().ok();
    assertThat(served.get("key")).isEqualTo(content);
  }

  @Test
  void aKeyFileIsPrivateAndCountsOnlyWhileItIs() throws Exception {
    Path file = served.keys.file(reader.key().accessKey());
    assertThat(List.of(file, served.rig.engine.directory().path().resolve("service.json")))
        .allSatisfy(
            secret ->
                assertThat(Files.getPosixFilePermissions(secret))
                    .isEqualTo(PosixFilePermissions.fromString("rw-------")));
    Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-r--r--"));
    assertThat(reader.get("/").error()).isEqualTo("403 InvalidAccessKeyId");
    assertThat(served.log)
        .anyMatch(line -> line.contains("chmod 600"))
        .noneMatch(line -> line.contains(reader.key().secretKey()));
  }
}
