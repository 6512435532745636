package io.coreraid.service.internal.s3;

import io.coreraid.blocks.internal.io.Digests;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.lock.Locks;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlIn;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.uploads.MultipartUploads;
import io.coreraid.store.internal.uploads.StagedUpload;
import io.coreraid.store.internal.uploads.Staging;
import java.io.IOException;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Multipart uploads. Each part is durable when it is acknowledged, and completing copies nothing.
 */
record Multipart(Engine engine, Staging staging) {
  private static final int MAX_PARTS = 10_000;
  private static final long MIN_PART_BYTES = 5 << 20;
  private static final long MAX_PART_BYTES = 5L << 30;

  /** Writes a part's bytes to a staged upload, and returns their ETag and checksum. */
  private interface PartWriter {
    Metadata fill(StagedUpload staged, @Nullable ChecksumAlgorithm algorithm) throws IOException;
  }

  static int partNumber(Call call) throws HttpError {
    long number = call.number("partNumber", 0);
    if (number < 1 || number > MAX_PARTS) {
      throw HttpError.invalid("partNumber must be from 1 to " + MAX_PARTS);
    }
    return (int) number;
  }

  static MultipartUploads.Upload find(Catalog catalog, Call call, BucketKey bucketKey)
      throws IOException {
    bucketKey.requireBucket(catalog);
    return MultipartUploads.find(catalog, call.parameter("uploadId"))
        .filter(upload -> bucketKey.equals(new BucketKey(upload.bucket(), upload.name())))
        .orElseThrow(
            () ->
                new HttpError(
                    404,
                    "NoSuchUpload",
                    "there is no such upload; it may be complete, aborted or expired"));
  }

  void create(Call call, BucketKey bucketKey) throws IOException {
    Limits.checkName(bucketKey.key());
    Map<String, String> fields = StoredHeaders.of(call);
    fields.putAll(StoredHeaders.labelsOf(call, engine.environment().clock().instant()));
    Map<String, String> checksum = PartChecksums.declaredBy(call);
    fields.putAll(checksum);
    MultipartUploads.Upload upload =
        engine.change(
            transaction -> {
              bucketKey.requireBucket(transaction.catalog());
              Locks.requireEnabledFor(fields, transaction.catalog(), bucketKey);
              return transaction.step(
                  same ->
                      MultipartUploads.begin(same, bucketKey.bucket(), bucketKey.key(), fields));
            });
    checksum.forEach(call.exchange()::setHeader);
    new XmlOut("InitiateMultipartUploadResult")
        .add("Bucket", bucketKey.bucket())
        .add("Key", bucketKey.key())
        .add("UploadId", upload.id())
        .send(call.exchange(), 200);
  }

  void uploadPart(Call call, BucketKey bucketKey) throws IOException {
    StoredHeaders.acknowledge(
        call.exchange(),
        add(
            call,
            bucketKey,
            (staged, algorithm) -> {
              begin(staged, call, call.contentLength());
              return Hashes.receive(call, algorithm, call.headers(), staged);
            }));
  }

  void copyPart(Call call, BucketKey bucketKey) throws IOException {
    CopySource source = CopySource.of(call);
    Metadata metadata =
        add(
            call,
            bucketKey,
            (staged, algorithm) ->
                engine.query(
                    snapshot -> {
                      Hashes hashes = new Hashes(algorithm);
                      ObjectEntry object = source.find(snapshot.catalog());
                      begin(staged, call, source.length(object));
                      source.read(snapshot, object, hashes.passingTo(staged));
                      return hashes.finish(Map.of());
                    }));
    StoredHeaders.addEtagAndChecksum(new XmlOut("CopyPartResult"), metadata)
        .add("LastModified", engine.environment().clock().instant())
        .send(call.exchange(), 200);
  }

  void complete(Call call, BucketKey bucketKey) throws IOException {
    XmlIn request = XmlIn.parse(call.body(), "CompleteMultipartUpload");
    request.allowOnly("Part"::equals);
    ObjectEntry object =
        engine.change(
            transaction -> {
              Optional<ObjectEntry> present = bucketKey.find(transaction.catalog());
              if (present.isPresent()
                  && call.parameter("uploadId")
                      .equals(present.get().metadata().fields().get(Metadata.UPLOAD))
                  && etagOf(namedEtags(request)).equals(present.get().metadata().etag())) {
                // This upload is already complete: the client is retrying after a lost response.
                return present.get();
              }
              MultipartUploads.Upload upload = find(transaction.catalog(), call, bucketKey);
              Conditions.of(call).require(present);
              List<ObjectEntry> parts =
                  choose(request.all("Part"), MultipartUploads.of(transaction.catalog(), upload));
              return MultipartUploads.complete(
                  transaction, upload, parts, join(call, upload, parts));
            });
    Metadata metadata = object.metadata();
    BucketKey.setVersionHeaders(call.exchange(), object.lineage());
    XmlOut xml =
        new XmlOut("CompleteMultipartUploadResult")
            .add("Location", call.exchange().origin() + call.exchange().rawPath())
            .add("Bucket", bucketKey.bucket())
            .add("Key", bucketKey.key());
    ChecksumAlgorithm.in(metadata.fields())
        .map(algorithm -> metadata.fields().get(algorithm.header()))
        .ifPresent(checksum -> xml.add("ChecksumType", StoredHeaders.checksumType(checksum)));
    StoredHeaders.addEtagAndChecksum(xml, metadata).send(call.exchange(), 200);
  }

  void abort(Call call, BucketKey bucketKey) throws IOException {
    engine.change(
        transaction -> {
          MultipartUploads.abort(transaction, find(transaction.catalog(), call, bucketKey));
          return true;
        });
    call.exchange().sendHead(204, 0);
  }

  private Metadata add(Call call, BucketKey bucketKey, PartWriter writer) throws IOException {
    int number = partNumber(call);
    MultipartUploads.Upload begun =
        engine.query(snapshot -> find(snapshot.catalog(), call, bucketKey));
    try (StagedUpload staged = staging.newUpload(engine, bucketKey.bucket())) {
      Metadata metadata = writer.fill(staged, PartChecksums.algorithmOf(begun.fields()));
      requirePartSize(staged.size());
      // Concurrent parts all claim the upload's record in the transaction below, so encode and
      // store the bytes first to keep that transaction short.
      staged.cut(RowAllocator.Sharing.PREFER_OWN);
      staged.finish();
      return engine.change(
          transaction -> {
            MultipartUploads.add(
                transaction,
                find(transaction.catalog(), call, bucketKey),
                number,
                staged,
                metadata);
            return metadata;
          });
    }
  }

  /** Takes -1 for a length that is not known. */
  private static void begin(StagedUpload staged, Call call, long length) throws HttpError {
    requirePartSize(length);
    staged.asPart(
        call.parameter("uploadId"), partNumber(call), length < 0 ? MAX_PART_BYTES : length);
  }

  private static void requirePartSize(long bytes) throws HttpError {
    if (bytes > MAX_PART_BYTES) {
      throw new HttpError(400, "EntityTooLarge", "a part has at most 5 GiB");
    }
  }

  private static List<ObjectEntry> choose(List<XmlIn> wanted, Map<Integer, ObjectEntry> stored)
      throws HttpError {
    if (wanted.isEmpty()) {
      throw XmlIn.malformed("it names no part");
    }
    List<ObjectEntry> parts = new ArrayList<>();
    long previous = 0;
    for (XmlIn item : wanted) {
      long number = Call.number("PartNumber", item.require("PartNumber").strip());
      if (number <= previous) {
        throw new HttpError(400, "InvalidPartOrder", "the parts must be in ascending order");
      }
      ObjectEntry part = number > MAX_PARTS ? null : stored.get((int) number);
      if (part == null
          || !item.require("ETag").strip().replace("\"", "").equals(part.metadata().etag())
          || !PartChecksums.agree(item, part)) {
        throw new HttpError(
            400,
            "InvalidPart",
            "part " + number + " was not uploaded, or not with that ETag and checksum");
      }
      parts.add(part);
      previous = number;
    }
    if (parts.stream().limit(parts.size() - 1L).anyMatch(part -> part.size() < MIN_PART_BYTES)) {
      throw new HttpError(400, "EntityTooSmall", "each part but the last needs at least 5 MiB");
    }
    return parts;
  }

  private static Metadata join(Call call, MultipartUploads.Upload upload, List<ObjectEntry> parts)
      throws HttpError {
    String size = call.header("x-amz-mp-object-size");
    if (size != null
        && Call.number("x-amz-mp-object-size", size)
            != parts.stream().mapToLong(ObjectEntry::size).sum()) {
      throw new HttpError(400, "InvalidRequest", "the parts do not add up to x-amz-mp-object-size");
    }
    Map<String, String> fields = new HashMap<>(upload.fields());
    fields.keySet().removeIf(name -> name.startsWith(ChecksumAlgorithm.PREFIX));
    fields.putAll(PartChecksums.ofWhole(call, upload.fields(), parts));
    fields.put(Metadata.UPLOAD, upload.id());
    fields.put(
        Metadata.PARTS,
        parts.stream().map(part -> Long.toString(part.size())).collect(Collectors.joining(",")));
    return new Metadata(
        etagOf(parts.stream().map(part -> part.metadata().etag()).toList()), fields);
  }

  private static String etagOf(List<String> parts) {
    MessageDigest md5 = Digests.named("MD5");
    parts.stream()
        .filter(etag -> etag.matches("[0-9a-f]{32}"))
        .forEach(etag -> md5.update(HexFormat.of().parseHex(etag)));
    return HexFormat.of().formatHex(md5.digest()) + "-" + parts.size();
  }

  private static List<String> namedEtags(XmlIn request) {
    return request.all("Part").stream()
        .map(part -> part.find("ETag").orElse("").strip().replace("\"", ""))
        .toList();
  }
}
