package io.coreraid.service.internal.s3;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpDates;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.http.ResponseBytes;
import io.coreraid.service.internal.s3.lock.Locks;
import io.coreraid.service.internal.s3.policy.PublicAccess;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.objects.ObjectReader;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** GetObject and HeadObject. The whole answer comes from one version of the object. */
record Reads(Engine engine) {
  private static final Pattern RANGE =
      Pattern.compile("bytes=(?:(\\d{1,18})-(\\d{0,19})|-(\\d{1,18}))");

  private static final List<String> ATTRIBUTES =
      List.of("ETag", "Checksum", "ObjectParts", "StorageClass", "ObjectSize");

  private record Slice(long offset, long length) {}

  void get(Call call, BucketKey bucketKey) throws IOException {
    Exchange exchange = call.exchange();
    try (Snapshot snapshot = engine.openSnapshot()) {
      String id = call.query().get("versionId");
      PublicAccess.requireReadable(snapshot.catalog(), call, bucketKey, id);
      ObjectEntry object = bucketKey.object(snapshot.catalog(), id);
      BucketKey.setVersionHeaders(exchange, object.lineage());
      boolean wanted = Conditions.of(call).wants(object);
      exchange.setHeader("ETag", Conditions.quoted(object.metadata()));
      exchange.setHeader("Last-Modified", HttpDates.format(object.modified()));
      describe(call, object.metadata());
      if (!wanted) {
        exchange.sendHead(304, 0);
        return;
      }
      Slice part =
          call.query().containsKey("partNumber") ? part(call, object) : range(call, object);
      Slice slice = part != null ? part : new Slice(0, object.size());
      if (part != null) {
        exchange.setHeader(
            "Content-Range",
            "bytes " + part.offset + "-" + (part.offset + part.length - 1) + "/" + object.size());
      } else if ("ENABLED".equalsIgnoreCase(call.header("x-amz-checksum-mode"))) {
        StoredHeaders.sendChecksum(exchange, object.metadata());
      }
      int status = part != null ? 206 : 200;
      if (exchange.method().equals("HEAD")) {
        exchange.sendHead(status, slice.length);
      } else {
        ResponseBytes out = exchange.stream(status, slice.length);
        ObjectReader.lowMemory(snapshot)
            .withAccessView(BucketKey.viewOf(call))
            .readLast(object, slice.offset, slice.length, out);
        out.finish();
      }
    }
  }

  void attributes(Call call, BucketKey bucketKey) throws IOException {
    Set<String> asked =
        Set.copyOf(
            List.of(
                call.headers()
                    .getOrDefault("x-amz-object-attributes", "")
                    .strip()
                    .split("\\s*,\\s*")));
    if (!ATTRIBUTES.containsAll(asked)) {
      throw HttpError.invalid("x-amz-object-attributes must list some of " + ATTRIBUTES);
    }
    ObjectEntry object = bucketKey.describe(engine, call);
    Map<String, String> fields = object.metadata().fields();
    XmlOut xml =
        new XmlOut("GetObjectAttributesResponse")
            .add("ETag", asked.contains("ETag") ? object.metadata().etag() : null);
    ChecksumAlgorithm.in(fields)
        .filter(algorithm -> asked.contains("Checksum"))
        .ifPresent(
            algorithm -> {
              String checksum = requireNonNull(fields.get(algorithm.header()));
              xml.begin("Checksum")
                  .add(algorithm.element(), checksum.replaceFirst("-.*", ""))
                  .add("ChecksumType", StoredHeaders.checksumType(checksum))
                  .end();
            });
    if (asked.contains("ObjectParts") && fields.containsKey(Metadata.PARTS)) {
      addParts(xml, call, partSizes(object));
    }
    call.exchange().setHeader("Last-Modified", HttpDates.format(object.modified()));
    xml.add("StorageClass", asked.contains("StorageClass") ? "STANDARD" : null)
        .add("ObjectSize", asked.contains("ObjectSize") ? object.size() : null)
        .send(call.exchange(), 200);
  }

  private static void addParts(XmlOut xml, Call call, long[] sizes) throws HttpError {
    long limit =
        Math.min(
            Limits.MAX_PAGE,
            Call.number("x-amz-max-parts", call.headers().getOrDefault("x-amz-max-parts", "1000")));
    long marker =
        Call.number(
            "x-amz-part-number-marker",
            call.headers().getOrDefault("x-amz-part-number-marker", "0"));
    int first = (int) Math.min(marker, sizes.length);
    int end = (int) Math.min(sizes.length, first + limit);
    xml.begin("ObjectParts")
        .add("PartsCount", sizes.length)
        .add("PartNumberMarker", marker)
        .add("NextPartNumberMarker", end)
        .add("MaxParts", limit)
        .add("IsTruncated", end < sizes.length);
    IntStream.range(first, end)
        .forEach(i -> xml.begin("Part").add("PartNumber", i + 1).add("Size", sizes[i]).end());
    xml.end();
  }

  private static long[] partSizes(ObjectEntry object) {
    String recorded = object.metadata().fields().get(Metadata.PARTS);
    return recorded == null
        ? new long[] {object.size()}
        : Stream.of(recorded.split(",")).mapToLong(Long::parseLong).toArray();
  }

  private static void describe(Call call, Metadata metadata) throws HttpError {
    Exchange exchange = call.exchange();
    exchange.setHeader("Accept-Ranges", "bytes");
    if (!call.key().isAnonymous()) {
      Locks.setHeaders(exchange, metadata);
      if (!metadata.tags().isEmpty()) {
        exchange.setHeader("x-amz-tagging-count", Integer.toString(metadata.tags().size()));
      }
    }
    // A stored HTML page must not make requests with the password that a browser has saved for the
    // dashboard.
    exchange.setHeader("Content-Security-Policy", "sandbox");
    exchange.setHeader("content-type", "application/octet-stream");
    metadata
        .fields()
        .forEach(
            (name, value) -> {
              if (name.startsWith(Metadata.USER) || StoredHeaders.STANDARD.contains(name)) {
                exchange.setHeader(name, value);
              }
            });
    for (String name : StoredHeaders.STANDARD) {
      String override = call.query().get("response-" + name);
      if (override != null && call.key().isAnonymous()) {
        throw new HttpError(
            400, "InvalidRequest", "only a signed request can choose the response's headers");
      }
      if (override != null) {
        exchange.setHeader(
            name,
            StoredHeaders.requireSendable(name, new String(override.getBytes(UTF_8), ISO_8859_1)));
      }
    }
  }

  /**
   * Returns the requested range, or null for the whole object. As HTTP allows and S3 does, a
   * request with several ranges or a malformed range gets the whole object.
   */
  private static @Nullable Slice range(Call call, ObjectEntry object) throws HttpError {
    Matcher range = RANGE.matcher(Objects.toString(call.header("range"), ""));
    if (!range.matches() || !Conditions.of(call).allowsRange(object)) {
      return null;
    }
    long size = object.size();
    long first =
        range.group(1) != null
            ? Long.parseLong(range.group(1))
            : Math.max(0, size - Long.parseLong(range.group(3)));
    String end = Objects.toString(range.group(2), "");
    long last = end.isEmpty() || end.length() > 18 ? Long.MAX_VALUE : Long.parseLong(end);
    if (last < first) {
      return null;
    }
    if (first >= size) {
      throw new HttpError(416, "InvalidRange", "the object has " + size + " bytes");
    }
    return new Slice(first, Math.min(last, size - 1) - first + 1);
  }

  /**
   * Returns the range of the requested part, or null if the object is empty. An object that was not
   * uploaded in parts, or has changed since, counts as one part.
   */
  private static @Nullable Slice part(Call call, ObjectEntry object) throws HttpError {
    if (call.header("range") != null) {
      throw new HttpError(400, "InvalidRequest", "give a range or a part number, not both");
    }
    long[] sizes = partSizes(object);
    int number = Multipart.partNumber(call);
    if (number > sizes.length) {
      throw new HttpError(416, "InvalidPartNumber", "the object has " + sizes.length + " parts");
    }
    if (object.metadata().fields().containsKey(Metadata.PARTS)) {
      call.exchange().setHeader("x-amz-mp-parts-count", Integer.toString(sizes.length));
    }
    return object.size() == 0
        ? null
        : new Slice(Arrays.stream(sizes, 0, number - 1).sum(), sizes[number - 1]);
  }
}
