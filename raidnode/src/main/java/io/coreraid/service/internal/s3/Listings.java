package io.coreraid.service.internal.s3;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.objects.DelimitedListing;
import io.coreraid.store.internal.uploads.MultipartUploads;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.Base64;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.UnaryOperator;

/** The lists of a bucket's objects and uploads, and of an upload's parts. */
record Listings(Engine engine) {
  private static final int MAX_PAGE = 1000;

  void objects(Call call, BucketKey bucketKey) throws IOException {
    String marker = call.query().getOrDefault("marker", "");
    DelimitedListing listing = read(call, bucketKey, marker);
    UnaryOperator<String> encode = encoding(call);
    XmlOut xml = begin(call, bucketKey, listing).add("Marker", encode.apply(marker));
    xml.add("NextMarker", listing.next().map(naming(call)).orElse(null));
    addContents(xml, listing, naming(call), true).send(call.exchange(), 200);
  }

  void objectsV2(Call call, BucketKey bucketKey) throws IOException {
    if (!call.parameter("list-type").equals("2")) {
      throw HttpError.invalid("list-type must be 2");
    }
    String token = call.query().get("continuation-token");
    String start = call.query().get("start-after");
    DelimitedListing listing =
        read(
            call,
            bucketKey,
            token == null || token.isEmpty() ? Objects.toString(start, "") : fromToken(token));
    UnaryOperator<String> encode = encoding(call);
    XmlOut xml =
        begin(call, bucketKey, listing)
            .add("KeyCount", listing.objects().size() + listing.prefixes().size());
    xml.add("ContinuationToken", token)
        .add("StartAfter", start == null ? null : encode.apply(start));
    xml.add(
        "NextContinuationToken",
        listing
            .next()
            .map(
                name ->
                    Base64.getUrlEncoder().withoutPadding().encodeToString(name.getBytes(UTF_8)))
            .orElse(null));
    addContents(xml, listing, naming(call), call.flag("fetch-owner")).send(call.exchange(), 200);
  }

  void parts(Call call, BucketKey bucketKey) throws IOException {
    int limit = limit(call, "max-parts");
    int marker = (int) Math.min(Integer.MAX_VALUE, call.number("part-number-marker", 0));
    try (Snapshot snapshot = engine.openSnapshot()) {
      MultipartUploads.Upload upload = Multipart.find(snapshot.catalog(), call, bucketKey);
      NavigableMap<Integer, ObjectEntry> parts =
          MultipartUploads.of(snapshot.catalog(), upload).tailMap(marker, false);
      XmlOut xml =
          describe(
              new XmlOut("ListPartsResult")
                  .add("Bucket", bucketKey.bucket())
                  .add("Key", bucketKey.key()),
              upload);
      xml.add("PartNumberMarker", marker)
          .add("MaxParts", limit)
          .add("IsTruncated", parts.size() > limit);
      int last = marker;
      for (Map.Entry<Integer, ObjectEntry> part : parts.entrySet().stream().limit(limit).toList()) {
        last = part.getKey();
        xml.begin("Part")
            .add("PartNumber", last)
            .add("LastModified", part.getValue().modified())
            .add("Size", part.getValue().size());
        StoredHeaders.addEtagAndChecksum(xml, part.getValue().metadata()).end();
      }
      xml.add("NextPartNumberMarker", last).send(call.exchange(), 200);
    }
  }

  void uploads(Call call, BucketKey bucketKey) throws IOException {
    int limit = limit(call, "max-uploads");
    UnaryOperator<String> encode = encoding(call);
    NavigableMap<String, Optional<MultipartUploads.Upload>> found =
        firstUploads(call, bucketKey, limit + 1);
    boolean truncated = found.size() > limit;
    XmlOut xml =
        new XmlOut("ListMultipartUploadsResult")
            .add("Bucket", bucketKey.bucket())
            .add("MaxUploads", limit)
            .add("IsTruncated", truncated);
    xml.add("KeyMarker", encode.apply(call.query().getOrDefault("key-marker", "")))
        .add("UploadIdMarker", call.query().getOrDefault("upload-id-marker", ""));
    addQuery(xml, call);
    if (truncated && limit > 0) {
      found.pollLastEntry();
      Map.Entry<String, Optional<MultipartUploads.Upload>> last = found.lastEntry();
      xml.add(
          "NextKeyMarker",
          encode.apply(last.getValue().map(MultipartUploads.Upload::name).orElse(last.getKey())));
      xml.add("NextUploadIdMarker", last.getValue().map(MultipartUploads.Upload::id).orElse(""));
    }
    found.values().stream()
        .limit(limit)
        .flatMap(Optional::stream)
        .forEach(
            upload ->
                describe(xml.begin("Upload").add("Key", encode.apply(upload.name())), upload)
                    .add("Initiated", upload.initiated())
                    .end());
    found.entrySet().stream()
        .limit(limit)
        .filter(entry -> entry.getValue().isEmpty())
        .forEach(
            entry -> xml.begin("CommonPrefixes").add("Prefix", encode.apply(entry.getKey())).end());
    xml.send(call.exchange(), 200);
  }

  /**
   * Returns the first {@code count} entries of an upload listing, in order of key and upload id. An
   * entry with an empty value is a common prefix.
   */
  private NavigableMap<String, Optional<MultipartUploads.Upload>> firstUploads(
      Call call, BucketKey bucketKey, int count) throws IOException {
    String prefix = call.query().getOrDefault("prefix", "");
    String id = call.query().getOrDefault("upload-id-marker", "");
    String after = call.query().getOrDefault("key-marker", "") + '\0' + (id.isEmpty() ? "~" : id);
    NavigableMap<String, Optional<MultipartUploads.Upload>> found =
        new TreeMap<>(ObjectEntry.NAME_ORDER);
    try (Snapshot snapshot = engine.openSnapshot()) {
      bucketKey.requireBucket(snapshot.catalog());
      MultipartUploads.forEach(
          snapshot.catalog(),
          upload -> {
            String common =
                DelimitedListing.commonPrefix(
                    upload.name(), prefix, call.query().getOrDefault("delimiter", ""));
            String position = common != null ? common : upload.name() + '\0' + upload.id();
            if (upload.bucket().equals(bucketKey.bucket())
                && upload.name().startsWith(prefix)
                && ObjectEntry.NAME_ORDER.compare(position, after) > 0) {
              found.put(position, common != null ? Optional.empty() : Optional.of(upload));
              if (found.size() > count) {
                found.pollLastEntry();
              }
            }
          });
    }
    return found;
  }

  private static XmlOut describe(XmlOut xml, MultipartUploads.Upload upload) {
    xml.add("UploadId", upload.id())
        .addOwner("Initiator")
        .addOwner("Owner")
        .add("StorageClass", "STANDARD");
    return xml.add("ChecksumAlgorithm", upload.fields().get(PartChecksums.ALGORITHM))
        .add("ChecksumType", upload.fields().get(PartChecksums.TYPE));
  }

  private DelimitedListing read(Call call, BucketKey bucketKey, String after) throws IOException {
    return engine.query(
        snapshot -> {
          bucketKey.requireBucket(snapshot.catalog());
          return DelimitedListing.read(
              snapshot.catalog(),
              bucketKey.bucket(),
              Address.nameIn(call.query().getOrDefault("prefix", "")),
              call.query().getOrDefault("delimiter", ""),
              Address.nameIn(after),
              limit(call, "max-keys"));
        });
  }

  private static XmlOut begin(Call call, BucketKey bucketKey, DelimitedListing listing)
      throws HttpError {
    XmlOut xml = new XmlOut("ListBucketResult").add("Name", bucketKey.bucket());
    return addQuery(xml, call)
        .add("MaxKeys", limit(call, "max-keys"))
        .add("IsTruncated", listing.next().isPresent());
  }

  static XmlOut addQuery(XmlOut xml, Call call) throws HttpError {
    UnaryOperator<String> encode = encoding(call);
    String delimiter = call.query().getOrDefault("delimiter", "");
    xml.add("Prefix", encode.apply(call.query().getOrDefault("prefix", "")));
    return xml.add("Delimiter", delimiter.isEmpty() ? null : encode.apply(delimiter))
        .add("EncodingType", call.query().get("encoding-type"));
  }

  private static XmlOut addContents(
      XmlOut xml, DelimitedListing listing, UnaryOperator<String> encode, boolean owner) {
    for (ObjectEntry object : listing.objects()) {
      xml.begin("Contents")
          .add("Key", encode.apply(object.name()))
          .add("LastModified", object.modified());
      xml.add("ETag", Conditions.quoted(object.metadata()))
          .add("Size", object.size())
          .add("StorageClass", "STANDARD");
      (owner ? xml.addOwner("Owner") : xml).end();
    }
    listing
        .prefixes()
        .forEach(prefix -> xml.begin("CommonPrefixes").add("Prefix", encode.apply(prefix)).end());
    return xml;
  }

  /**
   * Returns a function that formats a key for a listing. If the request's prefix begins by
   * declaring an access view, each key gets the same beginning.
   */
  static UnaryOperator<String> naming(Call call) throws IOException {
    String lead = Address.of(call.query().getOrDefault("prefix", "")).lead();
    UnaryOperator<String> encode = encoding(call);
    return key -> encode.apply(lead + key);
  }

  static UnaryOperator<String> encoding(Call call) throws HttpError {
    String type = call.query().get("encoding-type");
    if (type != null && !type.equals("url")) {
      throw HttpError.invalid("encoding-type must be url");
    }
    return type == null ? UnaryOperator.identity() : Urls::encodePath;
  }

  static int limit(Call call, String name) throws HttpError {
    return (int) Math.min(MAX_PAGE, call.number(name, MAX_PAGE));
  }

  private static String fromToken(String token) throws HttpError {
    try {
      return UTF_8
          .newDecoder()
          .decode(ByteBuffer.wrap(Base64.getUrlDecoder().decode(token)))
          .toString();
    } catch (IllegalArgumentException | CharacterCodingException e) {
      throw HttpError.invalid("the continuation token is not one of ours");
    }
  }
}
