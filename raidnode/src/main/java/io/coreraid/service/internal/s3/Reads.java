package io.coreraid.service.internal.s3;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpDates;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.http.ResponseBytes;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.objects.ObjectReader;
import java.io.IOException;
import java.util.Arrays;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** GetObject and HeadObject. The whole answer comes from one version of the object. */
record Reads(Engine engine) {
  private static final Pattern RANGE =
      Pattern.compile("bytes=(?:(\\d{1,18})-(\\d{0,19})|-(\\d{1,18}))");

  private record Slice(long offset, long length) {}

  void get(Call call, BucketKey bucketKey) throws IOException {
    Exchange exchange = call.exchange();
    try (Snapshot snapshot = engine.openSnapshot()) {
      ObjectEntry object = bucketKey.object(snapshot.catalog(), call.query().get("versionId"));
      Versioning.setVersionHeaders(exchange, object.lineage());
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

  /** Returns an empty tag set. Tags cannot be set, but copying tools ask for them. */
  void tagging(Call call, BucketKey bucketKey) throws IOException {
    engine.query(snapshot -> bucketKey.object(snapshot.catalog(), call.query().get("versionId")));
    new XmlOut("Tagging").begin("TagSet").send(call.exchange(), 200);
  }

  private static void describe(Call call, Metadata metadata) throws HttpError {
    Exchange exchange = call.exchange();
    exchange.setHeader("Accept-Ranges", "bytes");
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
    String recorded = object.metadata().fields().get(Metadata.PARTS);
    long[] sizes =
        recorded == null
            ? new long[] {object.size()}
            : Stream.of(recorded.split(",")).mapToLong(Long::parseLong).toArray();
    int number = Multipart.partNumber(call);
    if (number > sizes.length) {
      throw new HttpError(416, "InvalidPartNumber", "the object has " + sizes.length + " parts");
    }
    if (recorded != null) {
      call.exchange().setHeader("x-amz-mp-parts-count", Integer.toString(sizes.length));
    }
    return object.size() == 0
        ? null
        : new Slice(Arrays.stream(sizes, 0, number - 1).sum(), sizes[number - 1]);
  }
}
