package io.coreraid.service.internal.s3;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.testing.Caller;
import io.coreraid.testing.Crowd;
import io.coreraid.testing.Noise;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.services.s3.model.ObjectIdentifier;

/** Versions, attributes, views and tickets, as the AWS SDK sees them. */
class VersioningTest extends WithSdk {
  private void turn(String status) {
    s3.putBucketVersioning(r -> r.bucket(B).versioningConfiguration(v -> v.status(status)));
  }

  private String putText(String key, String text) {
    return s3.putObject(r -> r.bucket(B).key(key), RequestBody.fromString(text)).versionId();
  }

  private String text(String key, String id) {
    return new String(get(key, r -> r.versionId(id)), UTF_8);
  }

  @Test
  void eachChangeKeepsAVersionThatCanBeReadCopiedAndErased() throws Exception {
    assertThat(putText("a", "before")).isNull();
    turn("Enabled");
    assertThat(s3.getBucketVersioning(r -> r.bucket(B)).statusAsString()).isEqualTo("Enabled");
    String put = putText("a", "first");
    String patched =
        served
            .caller
            .send("PATCH /default/a", "F".getBytes(UTF_8), "Content-Range", "bytes 0-0/*")
            .ok()
            .header("x-amz-version-id");
    var deleted = s3.deleteObject(r -> r.bucket(B).key("a"));
    assertThat(deleted.deleteMarker()).isTrue();
    restart();
    assertThat(Stream.of("null", put, patched).map(id -> text("a", id)))
        .containsExactly("before", "first", "First");
    assertRefused(() -> text("a", null), "404 NoSuchKey");
    assertRefused(() -> text("a", deleted.versionId()), "405 MethodNotAllowed");
    assertRefused(() -> text("a", "0000000000000001"), "404 NoSuchVersion");
    assertRefused(() -> s3.deleteBucket(r -> r.bucket(B)), "409 BucketNotEmpty");

    s3.deleteObject(r -> r.bucket(B).key("a").versionId(deleted.versionId()));
    assertThat(s3.headObject(r -> r.bucket(B).key("a")).versionId()).isEqualTo(patched);
    s3.copyObject(
        r ->
            r.sourceBucket(B)
                .sourceKey("a")
                .sourceVersionId(put)
                .destinationBucket(B)
                .destinationKey("a"));
    assertThat(text("a", null)).isEqualTo("first");
    turn("Suspended");
    putText("a", "replaces the version with no id");
    assertThat(s3.listObjectVersions(r -> r.bucket(B)).versions())
        .extracting(version -> version.versionId().equals("null") + " " + version.isLatest())
        .containsExactly("true true", "false false", "false false", "false false");
  }

  @Test
  void aBucketIsListedInPagesAndEmptiedWhileItIsListed() {
    putText("a", "null");
    turn("Enabled");
    for (String key : List.of("a", "a", "a b", "d/1", "d/2", "d/2", "e", "a")) {
      putText(key, key);
    }
    s3.deleteObject(r -> r.bucket(B).key("e"));
    for (int page = 1; page <= 4; page++) {
      int size = page;
      var all = s3.listObjectVersionsPaginator(r -> r.bucket(B).delimiter("/").maxKeys(size));
      assertThat(all.versions())
          .extracting(version -> version.key())
          .containsExactly("a", "a", "a", "a", "a b", "e");
      assertThat(all.deleteMarkers()).extracting(marker -> marker.key()).containsExactly("e");
      assertThat(all.commonPrefixes()).extracting(prefix -> prefix.prefix()).containsExactly("d/");
    }
    for (var page : s3.listObjectVersionsPaginator(r -> r.bucket(B).maxKeys(3))) {
      List<ObjectIdentifier> ids = new ArrayList<>();
      page.versions()
          .forEach(
              each ->
                  ids.add(
                      ObjectIdentifier.builder()
                          .key(each.key())
                          .versionId(each.versionId())
                          .build()));
      page.deleteMarkers()
          .forEach(
              each ->
                  ids.add(
                      ObjectIdentifier.builder()
                          .key(each.key())
                          .versionId(each.versionId())
                          .build()));
      assertThat(s3.deleteObjects(r -> r.bucket(B).delete(d -> d.objects(ids))).deleted())
          .hasSameSizeAs(ids);
    }
    s3.deleteBucket(r -> r.bucket(B));
    s3.createBucket(r -> r.bucket(B));
    assertThat(s3.getBucketVersioning(r -> r.bucket(B)).status()).isNull();
  }

  @Test
  @Tag("slow")
  void clientsThatShareGroupsKeepTheirVersionsWhileTheServicePacksAndErases() throws Exception {
    restart("tidy-interval = 100ms");
    served
        .caller
        .send(
            "POST /_coreraid/v1/versioning/change",
            "{\"bucket\":\"default\",\"on\":true,\"keep\":2}".getBytes(UTF_8))
        .ok();
    try (Crowd crowd = new Crowd()) {
      crowd.start(served.caller, 1);
      crowd.awaitChanges(600);
      crowd.stop();
      crowd.verify(served.caller);
      crowd.verifyFormer(served.rig.contents());
    }
  }

  @Test
  void metadataIsFoundAndAViewInTheKeyOrAHeaderChangesNothingElse() throws Exception {
    s3.putObject(
        r -> r.bucket(B).key("@view=log/d/a").metadata(Map.of("Temperature", "371.5", "size", "L")),
        RequestBody.fromBytes(Noise.bytes(1, 18 * 65_536)));
    assertThat(
            served
                .caller
                .get(
                    "/_coreraid/v1/find?where="
                        + Urls.encode("temperature between 350 and 400 and meta.size = 'L'"))
                .json()
                .get("objects")
                .toString())
        .contains("\"d/a\"");
    assertThat(s3.listObjectsV2(r -> r.bucket(B).prefix("@view=scan/d/")).contents())
        .extracting(object -> object.key())
        .containsExactly("@view=scan/d/a");
    assertThat(
            served
                .caller
                .send(
                    "PATCH /default/d/a",
                    new byte[4096],
                    "Content-Range",
                    "bytes 0-4095/*",
                    "x-coreraid-view",
                    "log")
                .json()
                .get("bytesRead")
                .getAsInt())
        .isEqualTo(4096);
    double before = served.caller.metric("node_read_bytes_total{by=\"clients\"}");
    for (int i = 0; i < 16; i++) {
      String range = "bytes=" + i * 4096 + "-" + (i * 4096 + 9);
      get("@view=scan/d/a", r -> r.range(range));
    }
    assertThat(served.caller.metric("node_read_bytes_total{by=\"clients\"}") - before)
        .isEqualTo(65_536);
    assertRefused(() -> s3.deleteObject(r -> r.bucket(B).key("@view=scan/")), "404 NoSuchKey");
    assertRefused(() -> get("@view=fast/d/a", r -> {}), "400 InvalidArgument");
  }

  @Test
  void aTicketIsHonouredAfterARestartAndAnUnknownOneFailsNoRequest() throws Exception {
    putText("a", "text");
    served
        .caller
        .send(
            "POST /_coreraid/v1/bookings/capacity",
            "{\"readBytesPerSecond\":9000000,\"writeBytesPerSecond\":9000000}".getBytes(UTF_8))
        .ok();
    String ticket =
        served
            .caller
            .send(
                "POST /_coreraid/v1/bookings/add",
                "{\"kind\":\"read\",\"amount\":1000000,\"seconds\":3600}".getBytes(UTF_8))
            .json()
            .getAsJsonObject("result")
            .get("ticket")
            .getAsString();
    restart();
    assertThat(
            served
                .caller
                .get("/default/%40ticket%3D" + ticket + "/a")
                .ok()
                .header("x-coreraid-booked"))
        .isEqualTo("true");
    assertThat(
            served
                .caller
                .send("PUT /default/b", new byte[99_999], "x-coreraid-ticket", ticket)
                .ok()
                .header("x-coreraid-booked"))
        .isEqualTo("true");
    served
        .caller
        .send(
            "POST /_coreraid/v1/bookings/release",
            ("{\"ticket\":\"" + ticket + "\"}").getBytes(UTF_8))
        .ok();
    Caller.Answer late =
        served.caller.send("GET /default/a", new byte[0], "x-coreraid-ticket", ticket);
    assertThat(List.of(late.text(), late.header("x-coreraid-booked")))
        .containsExactly("text", "false");
  }
}
