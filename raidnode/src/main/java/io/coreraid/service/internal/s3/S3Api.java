package io.coreraid.service.internal.s3;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.auth.ApiHandler;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.metrics.Metrics;
import io.coreraid.store.internal.batching.ChangeBatcher;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.uploads.PutBatcher;
import io.coreraid.store.internal.uploads.Staging;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Routes each S3 request to its operation, and reports failures as S3's XML errors. */
public final class S3Api implements ApiHandler {
  /** Enough for 1000 keys or 10,000 parts. */
  private static final int MAX_XML_BYTES = 4 << 20;

  private static final int MAX_OTHER_BYTES = 64 << 10;

  private static final String CONTENT = S3Operation.CONTENT + " ";
  private static final String CONDITIONS = "+if-match +if-none-match +if-unmodified-since ";
  private static final String SOURCE = "+x-amz-copy-source-if-* ";
  private static final String METADATA_HEADERS = "+x-amz-meta-* +x-amz-checksum-algorithm ";

  /** The operations in order of precedence: a request goes to the first that matches. */
  private final List<S3Operation> operations = new ArrayList<>();

  public S3Api(ChangeBatcher changes, Staging staging, Metrics metrics) {
    Engine engine = changes.engine();
    Listings lists = new Listings(engine);
    Writes writes = new Writes(engine, staging, new PutBatcher(changes));
    Deletes deletes = new Deletes(engine, changes);
    addBuckets(new Buckets(engine), lists, new Versioning(engine), deletes);
    addMultipart(new Multipart(engine, staging), lists);
    addObjects(new Reads(engine), writes, deletes, new Patches(engine, changes, metrics));
  }

  private void addBuckets(Buckets buckets, Listings lists, Versioning versioning, Deletes deletes) {
    String listing = "prefix delimiter encoding-type ";
    add("ListBuckets", "GET /", "prefix max-buckets continuation-token", buckets::list);
    add("HeadBucket", "HEAD /bucket", "", buckets::head);
    add("DeleteBucket", "DELETE /bucket", "", buckets::delete);
    add("GetBucketLocation", "GET /bucket?location", "", buckets::location);
    add("GetBucketVersioning", "GET /bucket?versioning", "", versioning::get);
    add("PutBucketVersioning", "PUT /bucket?versioning", "", versioning::put);
    add(
        "ListObjectVersions",
        "GET /bucket?versions",
        listing + "max-keys key-marker version-id-marker",
        versioning::list);
    add("CreateBucket", "PUT /bucket", "", buckets::create);
    add(
        "ListMultipartUploads",
        "GET /bucket?uploads",
        listing + "max-uploads key-marker upload-id-marker",
        lists::uploads);
    add(
        "ListObjectsV2",
        "GET /bucket?list-type",
        listing + "max-keys continuation-token start-after fetch-owner",
        lists::objectsV2);
    add("ListObjects", "GET /bucket", listing + "max-keys marker", lists::objects);
    add("DeleteObjects", "POST /bucket?delete", "", deletes::deleteMany);
  }

  private void addMultipart(Multipart parts, Listings lists) {
    add(
        "CreateMultipartUpload",
        "POST /bucket/key?uploads",
        METADATA_HEADERS + "+x-amz-checksum-type",
        parts::create);
    add(
        "UploadPartCopy",
        "PUT /bucket/key?uploadId+x-amz-copy-source",
        SOURCE + "partNumber +x-amz-copy-source-range",
        parts::copyPart);
    add("UploadPart", "PUT /bucket/key?uploadId", CONTENT + "partNumber", parts::uploadPart);
    add(
        "CompleteMultipartUpload",
        "POST /bucket/key?uploadId",
        CONDITIONS + "+x-amz-checksum-type +x-amz-mp-object-size",
        parts::complete);
    add("AbortMultipartUpload", "DELETE /bucket/key?uploadId", "", parts::abort);
    add("ListParts", "GET /bucket/key?uploadId", "max-parts part-number-marker", lists::parts);
  }

  private void addObjects(Reads reads, Writes writes, Deletes deletes, Patches patches) {
    String reading =
        "versionId partNumber "
            + StoredHeaders.STANDARD.stream()
                .map(name -> "response-" + name)
                .collect(Collectors.joining(" "));
    String patch = CONTENT + CONDITIONS + "+" + Patches.STRATEGY;
    add("GetObjectTagging", "GET /bucket/key?tagging", "versionId", reads::tagging);
    add("GetObject", "GET /bucket/key", reading, reads::get);
    add("HeadObject", "HEAD /bucket/key", reading, reads::get);
    add(
        "CopyObject",
        "PUT /bucket/key+x-amz-copy-source",
        SOURCE + CONDITIONS + METADATA_HEADERS + "+x-amz-metadata-directive",
        writes::copy);
    add("AppendObject", "PUT /bucket/key+" + Patches.WRITE_OFFSET, patch, patches::appendAt);
    add("PutObject", "PUT /bucket/key", CONTENT + CONDITIONS + "+x-amz-meta-*", writes::put);
    add("DeleteObject", "DELETE /bucket/key", CONDITIONS + "versionId", deletes::delete);
    add("AppendObject", "PATCH /bucket/key?append", patch, patches::append);
    add("PatchObject", "PATCH /bucket/key", patch + " +content-range", patches::overwrite);
  }

  @Override
  public List<String> requests() {
    return operations.stream().map(S3Operation::request).toList();
  }

  @Override
  public void handle(Call call, Consumer<String> naming) throws IOException {
    BucketKey bucketKey = BucketKey.of(call.path());
    S3Operation operation =
        operations.stream()
            .filter(each -> each.matches(call, bucketKey))
            .findFirst()
            .orElseThrow(() -> HttpError.notImplemented("this request"));
    operation.requireUnderstood(call);
    BucketKey.viewOf(call);
    naming.accept(operation.name());
    operation.handler().handle(operation.takesContent() ? call : verified(call), bucketKey);
  }

  @Override
  public void refuse(Exchange exchange, IOException failure) {
    HttpError error = translate(failure);
    new XmlOut("Error")
        .add("Code", error.code())
        .add("Message", error.getMessage())
        .add("Resource", exchange.rawPath())
        .send(exchange, error.status());
  }

  private void add(String name, String request, String takes, S3Operation.Handler handler) {
    operations.add(
        new S3Operation(
            name,
            request,
            Stream.of(takes.split(" ")).filter(item -> !item.isEmpty()).toList(),
            handler));
  }

  /**
   * Reads a short body into memory, verifies it, and returns a call from which the body can be read
   * again.
   */
  private static Call verified(Call call) throws IOException {
    int limit = call.exchange().method().equals("POST") ? MAX_XML_BYTES : MAX_OTHER_BYTES;
    Call.requireAtMost(call.contentLength(), limit);
    Call whole = call.withBody(Call.readAll(call.body(), limit));
    // In a multipart request, a checksum header is of the object and not of the XML.
    Hashes.receive(
        whole,
        null,
        call.query().containsKey("uploadId") ? Map.of() : call.headers(),
        OutputStream.nullOutputStream());
    whole.body().reset();
    return whole;
  }

  private static HttpError translate(IOException failure) {
    String message = Failures.describe(failure);
    if (failure instanceof HttpError error) {
      return error;
    }
    if (failure instanceof StoreException.Invalid) {
      return HttpError.invalid(message);
    }
    if (failure instanceof StoreException.Busy) {
      return new HttpError(503, "SlowDown", message);
    }
    return failure instanceof StoreException.Refused
        ? new HttpError(503, "ServiceUnavailable", message)
        : new HttpError(500, "InternalError", message);
  }
}
