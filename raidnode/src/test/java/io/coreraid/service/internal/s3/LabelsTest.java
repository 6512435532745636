package io.coreraid.service.internal.s3;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.codec.model.Shape;
import io.coreraid.testing.Caller;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.model.LifecycleRule;
import software.amazon.awssdk.services.s3.model.Tag;

/** Tags, lifecycle rules and locks, as the SDK sets them. */
class LabelsTest extends WithSdk {
  private static final String LOCKED = "locked";

  private static Tag tag(String key, String value) {
    return Tag.builder().key(key).value(value).build();
  }

  private List<Tag> tagsOf(String key) {
    return s3.getObjectTagging(get -> get.bucket(B).key(key)).tagSet();
  }

  private List<String> find(String where) throws Exception {
    return served
        .caller
        .get("/_coreraid/v1/find?where=" + Urls.encode(where))
        .json()
        .getAsJsonArray("objects")
        .asList()
        .stream()
        .map(object -> object.getAsJsonObject().get("name").getAsString())
        .toList();
  }

  @Test
  void tagsAreKeptCopiedAndSearched() throws Exception {
    s3.putObject(
        put -> put.bucket(B).key("a").tagging("Project=caf%C3%A9&year=2026"),
        RequestBody.fromString("a"));
    s3.copyObject(
        copy ->
            copy.sourceBucket(B)
                .sourceKey("a")
                .destinationBucket(B)
                .destinationKey("b")
                .metadataDirective("REPLACE")
                .metadata(Map.of("year", "1")));
    s3.copyObject(
        copy ->
            copy.sourceBucket(B)
                .sourceKey("a")
                .destinationBucket(B)
                .destinationKey("c")
                .taggingDirective("REPLACE")
                .tagging("other=1"));

    assertThat(tagsOf("b")).containsExactly(tag("Project", "café"), tag("year", "2026"));
    assertThat(tagsOf("c")).containsExactly(tag("other", "1"));
    assertThat(s3.getObjectAsBytes(get -> get.bucket(B).key("a")).response().tagCount())
        .isEqualTo(2);
    assertThat(find("project = 'café'")).containsExactly("a", "b");
    assertThat(find("year > 2000 or tag.year > 2000")).containsExactly("a", "b");

    s3.putObjectTagging(
        put -> put.bucket(B).key("a").tagging(tags -> tags.tagSet(tag("project", "new"))));
    s3.deleteObjectTagging(delete -> delete.bucket(B).key("b"));
    assertThat(find("project = 'café'")).isEmpty();
    assertThat(find("project = 'new'")).containsExactly("a");
    assertRefused(
        () ->
            s3.putObjectTagging(
                put ->
                    put.bucket(B)
                        .key("a")
                        .tagging(tags -> tags.tagSet(tag("k", "1"), tag("k", "2")))),
        "400 InvalidTag");

    assertRefused(() -> s3.getBucketTagging(get -> get.bucket(B)), "404 NoSuchTagSet");
    s3.putBucketTagging(put -> put.bucket(B).tagging(tags -> tags.tagSet(tag("team", "a & b"))));
    assertThat(s3.getBucketTagging(get -> get.bucket(B)).tagSet())
        .containsExactly(tag("team", "a & b"));
  }

  @Test
  void lifecycleRulesComeBackAsTheyWereAndTheServiceAppliesThem() throws Exception {
    restart("tidy-interval = 100ms");
    served.put("tmp/a", new byte[1]);
    served.put("kept", new byte[1]);
    List<LifecycleRule> rules =
        List.of(
            LifecycleRule.builder()
                .id("past")
                .status("Enabled")
                .filter(filter -> filter.prefix("tmp/"))
                .expiration(end -> end.date(Instant.parse("2020-01-01T00:00:00Z")))
                .build(),
            LifecycleRule.builder()
                .id("all")
                .status("Disabled")
                .filter(
                    filter ->
                        filter.and(
                            and ->
                                and.prefix("p")
                                    .tags(tag("k", "v"))
                                    .objectSizeGreaterThan(5L)
                                    .objectSizeLessThan(9L)))
                .expiration(end -> end.days(3))
                .noncurrentVersionExpiration(
                    end -> end.noncurrentDays(2).newerNoncurrentVersions(1))
                .build(),
            LifecycleRule.builder()
                .id("uploads")
                .status("Enabled")
                .filter(filter -> filter.prefix(""))
                .abortIncompleteMultipartUpload(end -> end.daysAfterInitiation(7))
                .build());

    s3.putBucketLifecycleConfiguration(
        put -> put.bucket(B).lifecycleConfiguration(all -> all.rules(rules)));

    assertThat(s3.getBucketLifecycleConfiguration(get -> get.bucket(B)).rules()).isEqualTo(rules);
    Served.eventually().untilAsserted(() -> assertThat(find("size = 1")).containsExactly("kept"));
    s3.deleteBucketLifecycle(delete -> delete.bucket(B));
    assertRefused(
        () -> s3.getBucketLifecycleConfiguration(get -> get.bucket(B)),
        "404 NoSuchLifecycleConfiguration");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "<Filter>logs/</Filter><Expiration><Days>1</Days></Expiration> | 400 MalformedXML",
        "<Filter><Prefix>a</Prefix><Prefix>b</Prefix></Filter><Expiration><Days>1</Days></Expiration>"
            + " | 400 MalformedXML",
        "<Filter><Suffix>a</Suffix></Filter><Expiration><Days>1</Days></Expiration> | 501"
            + " NotImplemented",
        "<Filter/><Expiration><Days>0</Days></Expiration> | 400 InvalidArgument",
        "<Filter/><Transition><Days>1</Days></Transition> | 501 NotImplemented",
        "<Filter/> | 400 InvalidRequest"
      })
  void aDoubtfulRuleIsRefused(String rule, String error) throws Exception {
    byte[] xml =
        ("<LifecycleConfiguration><Rule><Status>Enabled</Status>"
                + rule
                + "</Rule></LifecycleConfiguration>")
            .getBytes(UTF_8);
    assertThat(served.caller.send("PUT /default?lifecycle", xml).error()).isEqualTo(error);
  }

  private void retain(S3Client by, String id, String mode, Instant until, boolean bypass) {
    by.putObjectRetention(
        put ->
            put.bucket(LOCKED)
                .key("k")
                .versionId(id)
                .bypassGovernanceRetention(bypass)
                .retention(to -> to.mode(mode).retainUntilDate(until)));
  }

  private void erase(S3Client by, String id, boolean bypass) {
    by.deleteObject(
        delete -> delete.bucket(LOCKED).key("k").versionId(id).bypassGovernanceRetention(bypass));
  }

  @Test
  void onlyAnAdministratorBypassesGovernanceAndNobodyCompliance() throws IOException {
    s3.createBucket(create -> create.bucket(LOCKED).objectLockEnabledForBucket(true));
    s3.putObjectLockConfiguration(
        put ->
            put.bucket(LOCKED)
                .objectLockConfiguration(
                    lock ->
                        lock.objectLockEnabled("Enabled")
                            .rule(
                                rule ->
                                    rule.defaultRetention(
                                        keep -> keep.mode("GOVERNANCE").days(2)))));
    String first =
        s3.putObject(put -> put.bucket(LOCKED).key("k"), RequestBody.fromString("1")).versionId();
    String second =
        s3.putObject(put -> put.bucket(LOCKED).key("k"), RequestBody.fromString("2")).versionId();
    Instant until = s3.headObject(head -> head.bucket(LOCKED).key("k")).objectLockRetainUntilDate();
    assertThat(until)
        .isBetween(
            Instant.now().plus(Duration.ofHours(47)), Instant.now().plus(Duration.ofHours(48)));

    try (S3Client limited =
        new Caller(served.caller.url(), served.keys.create(false, List.of(LOCKED))).sdk().build()) {
      assertRefused(() -> erase(limited, first, true), "403 AccessDenied");
      assertRefused(
          () -> retain(limited, second, "GOVERNANCE", until.minusSeconds(9), true),
          "403 AccessDenied");
      retain(limited, second, "COMPLIANCE", until.plusSeconds(9), false);
      hold(limited, first, "ON");
      assertRefused(() -> hold(limited, first, "OFF"), "403 AccessDenied");
    }
    assertRefused(() -> erase(s3, first, true), "403 AccessDenied");
    hold(s3, first, "OFF");
    assertRefused(() -> erase(s3, first, false), "403 AccessDenied");
    erase(s3, first, true);

    assertRefused(() -> erase(s3, second, true), "403 AccessDenied");
    assertRefused(() -> retain(s3, second, "COMPLIANCE", until, true), "403 AccessDenied");
    assertRefused(
        () -> retain(s3, second, "GOVERNANCE", until.plusSeconds(99), true), "403 AccessDenied");
    assertThat(
            s3.getObjectRetention(get -> get.bucket(LOCKED).key("k")).retention().retainUntilDate())
        .isEqualTo(until.plusSeconds(9));
    assertThat(
            s3.getObjectLockConfiguration(get -> get.bucket(LOCKED))
                .objectLockConfiguration()
                .rule()
                .defaultRetention()
                .days())
        .isEqualTo(2);
  }

  @Test
  void aBucketWithoutObjectLockTakesNoLock() {
    assertRefused(
        () ->
            s3.putObject(
                put -> put.bucket(B).key("k").objectLockLegalHoldStatus("ON"),
                RequestBody.fromString("1")),
        "400 InvalidRequest");
    assertRefused(
        () ->
            s3.createMultipartUpload(put -> put.bucket(B).key("k").objectLockLegalHoldStatus("ON")),
        "400 InvalidRequest");
    assertRefused(
        () -> s3.getObjectLockConfiguration(get -> get.bucket(B)),
        "404 ObjectLockConfigurationNotFoundError");
    assertRefused(
        () ->
            s3.putObjectLockConfiguration(
                put ->
                    put.bucket(B)
                        .objectLockConfiguration(lock -> lock.objectLockEnabled("Enabled"))),
        "409 InvalidBucketState");
  }

  @Test
  void onlyAnEncryptedStoreAcceptsAndReportsEncryption() throws IOException {
    assertRefused(
        () ->
            s3.putObject(
                put -> put.bucket(B).key("k").serverSideEncryption("AES256"),
                RequestBody.fromString("1")),
        "501 NotImplemented");
    assertRefused(
        () -> s3.getBucketEncryption(get -> get.bucket(B)),
        "404 ServerSideEncryptionConfigurationNotFoundError");
    Rig encrypted =
        new Rig(directory.resolve("e/store"), Rig.realWorld())
            .init(new Shape(3, 2, 1), 4096, 3, true);
    try (Served other = new Served(encrypted);
        S3Client client = other.caller.sdk().build()) {
      assertThat(
              client
                  .putObject(
                      put -> put.bucket(B).key("k").serverSideEncryption("AES256"),
                      RequestBody.fromString("1"))
                  .serverSideEncryptionAsString())
          .isEqualTo("AES256");
      assertThat(client.headObject(head -> head.bucket(B).key("k")).serverSideEncryptionAsString())
          .isEqualTo("AES256");
      assertThat(
              client
                  .getBucketEncryption(get -> get.bucket(B))
                  .serverSideEncryptionConfiguration()
                  .rules())
          .hasSize(1);
      assertRefused(
          () ->
              client.putObject(
                  put -> put.bucket(B).key("k").serverSideEncryption("aws:kms"),
                  RequestBody.fromString("1")),
          "501 NotImplemented");
    }
  }

  private static void hold(S3Client client, String version, String status) {
    client.putObjectLegalHold(
        put ->
            put.bucket(LOCKED).key("k").versionId(version).legalHold(hold -> hold.status(status)));
  }
}
