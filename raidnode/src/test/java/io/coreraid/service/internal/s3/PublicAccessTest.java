package io.coreraid.service.internal.s3;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.testing.Caller;
import java.net.URI;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.services.s3.model.GetObjectAclResponse;
import software.amazon.awssdk.services.s3.model.Grant;

class PublicAccessTest extends WithSdk {
  @BeforeEach
  void objects() throws Exception {
    served.put("pub/a", new byte[1]);
    served.put("secret", new byte[1]);
  }

  private int anonymous(String request) throws Exception {
    String[] parts = request.split(" ");
    return new Caller.Wire(
            parts[0], URI.create(served.caller.url() + parts[1]), Map.of(), new byte[0])
        .send()
        .status();
  }

  private List<Integer> statuses(String... paths) throws Exception {
    List<Integer> statuses = new ArrayList<>();
    for (String path : paths) {
      statuses.add(anonymous("GET /default" + path));
    }
    return statuses;
  }

  private void policy(String statements) {
    s3.putBucketPolicy(
        put ->
            put.bucket(B)
                .policy(
                    ("{'Version':'2012-10-17','Statement':[" + statements + "]}")
                        .replace('\'', '"')));
  }

  @Test
  void aPolicyOpensOnlyWhatItNames() throws Exception {
    String[] paths = {
      "/pub/a",
      "/pub/absent",
      "?prefix=pub/",
      "",
      "/secret",
      "/absent",
      "/pub/a?versionId=null",
      "/pub/a?tagging",
      "?versions&prefix=pub/",
      "?policy",
      "/@view=scan/secret"
    };
    assertThat(statuses(paths)).containsOnly(403);

    policy(
        "{'Effect':'Allow','Principal':'*','Action':'s3:GetObject','Resource':'arn:aws:s3:::default/pub/*'},"
            + "{'Effect':'Allow','Principal':{'AWS':['*']},'Action':['s3:ListBucket'],'Resource':['arn:aws:s3:::default'],'Condition':{'StringLike':{'s3:prefix':'pub/*'}}}");

    assertThat(statuses(paths))
        .containsExactly(200, 404, 200, 403, 403, 403, 403, 403, 403, 403, 403);
    assertThat(
            List.of(
                anonymous("PUT /default/pub/a"),
                anonymous("DELETE /default/pub/a"),
                anonymous("GET /")))
        .containsOnly(403);
    assertThat(anonymous("GET /default/pub/a?response-content-type=text/html")).isEqualTo(400);
    assertThat(s3.getBucketPolicy(get -> get.bucket(B)).policy()).contains("pub/*");
    s3.deleteBucketPolicy(delete -> delete.bucket(B));
    assertThat(statuses(paths)).containsOnly(403);
    assertRefused(() -> s3.getBucketPolicy(get -> get.bucket(B)), "404 NoSuchBucketPolicy");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      value = {
        "Allow | Deny | 501 NotImplemented",
        "'*' | {'AWS':'arn:aws:iam::1:root'} | 501 NotImplemented",
        "s3:GetObject | s3:* | 501 NotImplemented",
        "/* | /*.jpg | 501 NotImplemented",
        "'Action' | 'NotAction' | 501 NotImplemented",
        "'Action' | 'Condition':{'IpAddress':{'aws:SourceIp':'10.0.0.0/8'}},'Action' | 501"
            + " NotImplemented",
        "'Effect' | 'Effect':'Deny','Effect' | 400 MalformedPolicy",
        ":::default | :::other | 400 MalformedPolicy",
        "default/* | default | 400 MalformedPolicy"
      })
  void aPolicyThatCannotBeEnforcedInFullIsRefused(String from, String to, String error)
      throws Exception {
    assertRefused(
        () ->
            policy(
                "{'Effect':'Allow','Principal':'*','Action':'s3:GetObject','Resource':'arn:aws:s3:::default/*'}"
                    .replace(from, to)),
        error);
    assertThat(statuses("/pub/a")).containsOnly(403);
  }

  @Test
  void aclsOpenAnObjectOrABucket() throws Exception {
    s3.putObject(put -> put.bucket(B).key("open").acl("public-read"), RequestBody.fromString("x"));
    s3.copyObject(
        copy -> copy.sourceBucket(B).sourceKey("open").destinationBucket(B).destinationKey("copy"));
    assertThat(statuses("/open", "/copy", "/secret", "")).containsExactly(200, 403, 403, 403);

    GetObjectAclResponse acl = s3.getObjectAcl(get -> get.bucket(B).key("open"));
    assertThat(acl.grants())
        .extracting(Grant::permissionAsString)
        .containsExactly("FULL_CONTROL", "READ");
    s3.putBucketAcl(
        put ->
            put.bucket(B)
                .accessControlPolicy(policy -> policy.owner(acl.owner()).grants(acl.grants())));
    s3.putObjectAcl(put -> put.bucket(B).key("secret").acl("private"));
    assertThat(statuses("/copy", "/secret", "")).containsExactly(200, 403, 200);
    s3.copyObject(
        copy ->
            copy.sourceBucket(B)
                .sourceKey("secret")
                .destinationBucket(B)
                .destinationKey("secret")
                .metadataDirective("REPLACE"));
    assertThat(statuses("/secret")).containsExactly(403);
    assertRefused(
        () -> s3.putBucketAcl(put -> put.bucket(B).acl("public-read-write")), "501 NotImplemented");
    s3.putBucketAcl(put -> put.bucket(B).acl("private"));
    assertThat(statuses("/open", "/copy", "")).containsExactly(200, 403, 403);
  }

  @Test
  void aBucketThatIsMadeAgainIsPrivate() throws Exception {
    s3.createBucket(create -> create.bucket("brief").acl("public-read"));
    assertThat(anonymous("GET /brief")).isEqualTo(200);
    s3.deleteBucket(delete -> delete.bucket("brief"));
    s3.createBucket(create -> create.bucket("brief"));
    assertThat(anonymous("GET /brief")).isEqualTo(403);
  }
}
