package io.coreraid.service.internal.s3;

import io.coreraid.service.internal.metrics.Metrics;
import io.coreraid.service.internal.s3.cors.Cors;
import io.coreraid.service.internal.s3.lifecycle.Lifecycles;
import io.coreraid.service.internal.s3.lock.Locks;
import io.coreraid.service.internal.s3.policy.Acls;
import io.coreraid.service.internal.s3.policy.PublicAccess;
import io.coreraid.service.internal.s3.protocol.BucketDocument;
import io.coreraid.service.internal.s3.tags.Tags;
import io.coreraid.store.internal.batching.ChangeBatcher;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.uploads.Staging;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * The table of S3's operations, in order of precedence: a request goes to the first that matches.
 */
final class S3Routes {
  static final String PUT_OBJECT = "PutObject";

  private static final String CONTENT = S3Operation.CONTENT + " ";
  private static final String CONDITIONS = "+if-match +if-none-match +if-unmodified-since ";
  private static final String SOURCE = "+x-amz-copy-source-if-* ";
  private static final String LISTING = "prefix delimiter encoding-type ";
  private static final String NEW_OBJECT =
      "+x-amz-meta-* +x-amz-checksum-algorithm +x-amz-acl +x-amz-tagging +x-amz-object-lock-mode"
          + " +x-amz-object-lock-retain-until-date +x-amz-object-lock-legal-hold +"
          + Encryption.HEADER
          + " ";

  private final List<S3Operation> operations = new ArrayList<>();

  /** {@code forms} takes a form's POST. */
  S3Routes(
      ChangeBatcher changes,
      Writes writes,
      Staging staging,
      Metrics metrics,
      S3Operation.Handler forms) {
    Engine engine = changes.engine();
    Listings lists = new Listings(engine);
    Deletes deletes = new Deletes(engine, changes);
    addAccess(new Acls(engine), new PublicAccess(engine), new Cors(engine));
    addLabels(new Tags(engine), new Locks(engine));
    addRules(new Versioning(engine), new Lifecycles(engine), new Encryption(engine));
    addBuckets(new Buckets(engine), lists, deletes);
    add("PostObject", "POST /bucket", Need.NOTHING, CONTENT, forms);
    addMultipart(new Multipart(engine, staging), lists);
    addObjects(new Reads(engine), writes, deletes, new Patches(engine, changes, writes, metrics));
  }

  List<S3Operation> all() {
    return List.copyOf(operations);
  }

  private void addAccess(Acls acls, PublicAccess policies, Cors cors) {
    add("GetBucketAcl", "GET /bucket?acl", Need.SOME_OF_BUCKET, "", acls::get);
    add("PutBucketAcl", "PUT /bucket?acl", Need.ADMINISTRATOR, "+x-amz-acl", acls::put);
    add("GetObjectAcl", "GET /bucket/key?acl", Need.OBJECT, "versionId", acls::get);
    add("PutObjectAcl", "PUT /bucket/key?acl", Need.OBJECT, "versionId +x-amz-acl", acls::put);
    addDocument("BucketPolicy", "policy", policies::get, policies::put, policies.document());
    addDocument("BucketCors", "cors", cors::get, cors::put, cors.document());
    add("Preflight", "OPTIONS /bucket", Need.NOTHING, "", cors::preflight);
    add("Preflight", "OPTIONS /bucket/key", Need.NOTHING, "", cors::preflight);
  }

  private void addLabels(Tags tags, Locks locks) {
    addDocument("BucketTagging", "tagging", tags::getOfBucket, tags::putOfBucket, tags.ofBuckets());
    add("GetObjectTagging", "GET /bucket/key?tagging", Need.OBJECT, "versionId", tags::get);
    add("PutObjectTagging", "PUT /bucket/key?tagging", Need.OBJECT, "versionId", tags::put);
    add(
        "DeleteObjectTagging",
        "DELETE /bucket/key?tagging",
        Need.OBJECT,
        "versionId",
        tags::delete);
    add(
        "GetObjectLockConfiguration",
        "GET /bucket?object-lock",
        Need.SOME_OF_BUCKET,
        "",
        locks::getRule);
    add(
        "PutObjectLockConfiguration",
        "PUT /bucket?object-lock",
        Need.ADMINISTRATOR,
        "",
        locks::putRule);
    add(
        "GetObjectRetention",
        "GET /bucket/key?retention",
        Need.OBJECT,
        "versionId",
        locks::getRetention);
    add(
        "PutObjectRetention",
        "PUT /bucket/key?retention",
        Need.OBJECT,
        "versionId",
        locks::putRetention);
    add(
        "GetObjectLegalHold",
        "GET /bucket/key?legal-hold",
        Need.OBJECT,
        "versionId",
        locks::getHold);
    add(
        "PutObjectLegalHold",
        "PUT /bucket/key?legal-hold",
        Need.OBJECT,
        "versionId",
        locks::putHold);
  }

  private void addRules(Versioning versioning, Lifecycles lifecycles, Encryption encryption) {
    add("GetBucketVersioning", "GET /bucket?versioning", Need.SOME_OF_BUCKET, "", versioning::get);
    add("PutBucketVersioning", "PUT /bucket?versioning", Need.ADMINISTRATOR, "", versioning::put);
    add(
        "ListObjectVersions",
        "GET /bucket?versions",
        Need.PREFIX,
        LISTING + "max-keys key-marker version-id-marker",
        versioning::list);
    addDocument(
        "BucketLifecycle", "lifecycle", lifecycles::get, lifecycles::put, lifecycles.document());
    add("GetBucketEncryption", "GET /bucket?encryption", Need.SOME_OF_BUCKET, "", encryption::get);
    add("PutBucketEncryption", "PUT /bucket?encryption", Need.ADMINISTRATOR, "", encryption::put);
  }

  private void addBuckets(Buckets buckets, Listings lists, Deletes deletes) {
    add("ListBuckets", "GET /", Need.KEY, "prefix max-buckets continuation-token", buckets::list);
    add("HeadBucket", "HEAD /bucket", Need.SOME_OR_PUBLIC, "", buckets::head);
    add("DeleteBucket", "DELETE /bucket", Need.ADMINISTRATOR, "", buckets::delete);
    add("GetBucketLocation", "GET /bucket?location", Need.SOME_OR_PUBLIC, "", buckets::location);
    add(
        "CreateBucket",
        "PUT /bucket",
        Need.SOME_OF_BUCKET,
        "+x-amz-acl +" + Buckets.LOCK,
        buckets::create);
    add(
        "ListMultipartUploads",
        "GET /bucket?uploads",
        Need.PREFIX,
        LISTING + "max-uploads key-marker upload-id-marker",
        lists::uploads);
    add(
        "ListObjectsV2",
        "GET /bucket?list-type",
        Need.PREFIX_OR_PUBLIC,
        LISTING + "max-keys continuation-token start-after fetch-owner",
        lists::objectsV2);
    add(
        "ListObjects",
        "GET /bucket",
        Need.PREFIX_OR_PUBLIC,
        LISTING + "max-keys marker",
        lists::objects);
    add("DeleteObjects", "POST /bucket?delete", Need.SOME_OF_BUCKET, "", deletes::deleteMany);
  }

  private void addMultipart(Multipart parts, Listings lists) {
    String upload = " /bucket/key?uploadId";
    add(
        "CreateMultipartUpload",
        "POST /bucket/key?uploads",
        Need.OBJECT,
        NEW_OBJECT + "+x-amz-checksum-type",
        parts::create);
    add(
        "UploadPartCopy",
        "PUT" + upload + "+x-amz-copy-source",
        Need.OBJECT,
        SOURCE + "partNumber +x-amz-copy-source-range",
        parts::copyPart);
    add("UploadPart", "PUT" + upload, Need.OBJECT, CONTENT + "partNumber", parts::uploadPart);
    add(
        "CompleteMultipartUpload",
        "POST" + upload,
        Need.OBJECT,
        CONDITIONS + "+x-amz-checksum-type +x-amz-mp-object-size",
        parts::complete);
    add("AbortMultipartUpload", "DELETE" + upload, Need.OBJECT, "", parts::abort);
    add("ListParts", "GET" + upload, Need.OBJECT, "max-parts part-number-marker", lists::parts);
  }

  private void addObjects(Reads reads, Writes writes, Deletes deletes, Patches patches) {
    String reading =
        "versionId partNumber "
            + StoredHeaders.STANDARD.stream()
                .map(name -> "response-" + name)
                .collect(Collectors.joining(" "));
    String patch = CONTENT + CONDITIONS + "+" + Patches.STRATEGY + " +" + Encryption.HEADER;
    add(
        "GetObjectAttributes",
        "GET /bucket/key?attributes",
        Need.OBJECT,
        "versionId +x-amz-object-attributes +x-amz-max-parts +x-amz-part-number-marker",
        reads::attributes);
    add("GetObject", "GET /bucket/key", Need.NOTHING, reading, reads::get);
    add("HeadObject", "HEAD /bucket/key", Need.NOTHING, reading, reads::get);
    add(
        "CopyObject",
        "PUT /bucket/key+x-amz-copy-source",
        Need.OBJECT,
        SOURCE + CONDITIONS + NEW_OBJECT + "+x-amz-metadata-directive",
        writes::copy);
    add(
        "AppendObject",
        "PUT /bucket/key+" + Patches.WRITE_OFFSET,
        Need.OBJECT,
        patch,
        patches::appendAt);
    add(PUT_OBJECT, "PUT /bucket/key", Need.OBJECT, CONTENT + CONDITIONS + NEW_OBJECT, writes::put);
    add(
        "DeleteObject",
        "DELETE /bucket/key",
        Need.OBJECT,
        CONDITIONS + "versionId",
        deletes::delete);
    add("AppendObject", "PATCH /bucket/key?append", Need.OBJECT, patch, patches::append);
    add(
        "PatchObject",
        "PATCH /bucket/key",
        Need.OBJECT,
        patch + " +content-range",
        patches::overwrite);
  }

  private void addDocument(
      String name,
      String parameter,
      S3Operation.Handler get,
      S3Operation.Handler put,
      BucketDocument document) {
    add("Get" + name, "GET /bucket?" + parameter, Need.BUCKET, "", get);
    add("Put" + name, "PUT /bucket?" + parameter, Need.ADMINISTRATOR, "", put);
    add("Delete" + name, "DELETE /bucket?" + parameter, Need.ADMINISTRATOR, "", document::delete);
  }

  private void add(
      String name, String request, Need need, String takes, S3Operation.Handler handler) {
    operations.add(
        new S3Operation(
            name,
            request,
            need,
            Stream.of(takes.split(" ")).filter(item -> !item.isEmpty()).toList(),
            handler));
  }
}
