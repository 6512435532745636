package io.coreraid.service.internal.s3;

import static java.util.Objects.requireNonNull;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.lock.Locks;
import io.coreraid.service.internal.s3.policy.Acls;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.service.internal.s3.tags.Tags;
import io.coreraid.store.internal.catalog.Metadata;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;

/** The headers that are stored with an object and sent back with it. */
final class StoredHeaders {
  static final List<String> STANDARD =
      List.of(
          "content-type",
          "cache-control",
          "content-disposition",
          "content-encoding",
          "content-language",
          "expires");

  private static final int MAX_USER_BYTES = 2048;
  private static final int MAX_BYTES = 8192;

  private StoredHeaders() {}

  static Map<String, String> of(Call call) throws HttpError {
    Map<String, String> fields = new TreeMap<>();
    int userBytes = 0;
    int bytes = 0;
    for (Map.Entry<String, String> header : call.headers().entrySet()) {
      String name = header.getKey();
      String value = header.getValue();
      if (name.startsWith(Metadata.USER) || STANDARD.contains(name)) {
        fields.put(name, requireSendable(name, value));
        userBytes +=
            name.startsWith(Metadata.USER)
                ? name.length() - Metadata.USER.length() + value.length()
                : 0;
        bytes += name.length() + value.length();
      }
    }
    if (userBytes > MAX_USER_BYTES || bytes > MAX_BYTES) {
      throw new HttpError(
          400, "MetadataTooLarge", "user metadata may have 2 KiB, and all stored headers 8 KiB");
    }
    // aws-chunked is an encoding of the request's body, not of the object, so it is not stored.
    fields.computeIfPresent(
        "content-encoding",
        (name, codings) ->
            Stream.of(codings.split(","))
                .filter(coding -> !coding.strip().equals("aws-chunked"))
                .reduce((a, b) -> a + "," + b)
                .map(String::strip)
                .orElse(null));
    return fields;
  }

  /** The fields for the tags, the ACL and the lock that a request asks for its new object. */
  static Map<String, String> labelsOf(Call call, Instant now) throws HttpError {
    Map<String, String> fields = new HashMap<>(Tags.fieldsOf(call));
    fields.putAll(Acls.fieldsOf(call));
    fields.putAll(Locks.of(call, now).fields());
    return fields;
  }

  /**
   * Returns the stripped value, or throws if HTTP forbids a character in the name or value. A
   * header that came from a URL's query could otherwise corrupt a response's headers.
   */
  static String requireSendable(String name, String value) throws HttpError {
    if (!name.matches("[\\w!#$%&'*+.^`|~-]+")
        || value.chars().anyMatch(c -> (c < ' ' && c != '\t') || c == 127)) {
      throw HttpError.invalid("a header's name or value has a character that HTTP does not allow");
    }
    return value.strip();
  }

  static Metadata with(Metadata hashes, Map<String, String> fields) {
    Map<String, String> all = new HashMap<>(fields);
    all.putAll(hashes.fields());
    return new Metadata(hashes.etag(), all);
  }

  /**
   * Returns S3's name for a checksum's type. A composite checksum ends in a dash and the number of
   * parts.
   */
  static String checksumType(String checksum) {
    return checksum.contains("-") ? "COMPOSITE" : "FULL_OBJECT";
  }

  static void sendChecksum(Exchange exchange, Metadata metadata) {
    ChecksumAlgorithm.in(metadata.fields())
        .ifPresent(
            algorithm -> {
              String checksum = requireNonNull(metadata.fields().get(algorithm.header()));
              exchange.setHeader(algorithm.header(), checksum);
              exchange.setHeader(ChecksumAlgorithm.PREFIX + "type", checksumType(checksum));
            });
  }

  static XmlOut addEtagAndChecksum(XmlOut xml, Metadata metadata) {
    ChecksumAlgorithm.in(metadata.fields())
        .ifPresent(
            algorithm -> xml.add(algorithm.element(), metadata.fields().get(algorithm.header())));
    return xml.add("ETag", Conditions.quoted(metadata));
  }

  /** Answers a request that stored content. */
  static void acknowledge(Exchange exchange, Metadata metadata) {
    exchange.setHeader("ETag", Conditions.quoted(metadata));
    sendChecksum(exchange, metadata);
    exchange.sendHead(200, 0);
  }
}
