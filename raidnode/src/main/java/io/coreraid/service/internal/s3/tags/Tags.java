package io.coreraid.service.internal.s3.tags;

import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.protocol.BucketDocument;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlIn;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.store.internal.catalog.BucketConfig;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.engine.Engine;
import java.io.IOException;
import java.io.InputStream;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;

/** Reads and changes tags. An object's tags are fields of its metadata, and so can be searched. */
public record Tags(Engine engine) {
  public static final String HEADER = "x-amz-tagging";

  private static final int MAX_OBJECT_TAGS = 10;
  private static final int MAX_BUCKET_TAGS = 50;
  private static final int MAX_KEY_CHARS = 128;
  private static final int MAX_VALUE_CHARS = 256;

  /** The fields for the tags in a request's header. */
  public static Map<String, String> fieldsOf(Call call) throws HttpError {
    Map<String, String> tags = new TreeMap<>();
    for (String pair : call.headers().getOrDefault(HEADER, "").split("&", -1)) {
      String[] sides = pair.replace('+', ' ').split("=", 2);
      if (!pair.isEmpty()) {
        add(tags, decode(sides[0]), sides.length == 1 ? "" : decode(sides[1]), MAX_OBJECT_TAGS);
      }
    }
    return asFields(tags);
  }

  /** Turns a {@code Tagging} document into the value of the header. */
  public static String toHeader(InputStream document) throws HttpError {
    return Urls.query(parse(document, MAX_OBJECT_TAGS));
  }

  /** The {@code Tag} elements in an element. */
  public static Map<String, String> in(XmlIn parent, int most) throws HttpError {
    Map<String, String> tags = new TreeMap<>();
    for (XmlIn tag : parent.all("Tag")) {
      tag.allowOnly("Key", "Value");
      add(tags, tag.require("Key"), tag.require("Value"), most);
    }
    return tags;
  }

  public static XmlOut addTo(XmlOut xml, Map<String, String> tags) {
    tags.forEach((key, value) -> xml.begin("Tag").add("Key", key).add("Value", value).end());
    return xml;
  }

  public void get(Call call, BucketKey bucketKey) throws IOException {
    send(call, bucketKey.describe(engine, call).metadata().tags());
  }

  public void put(Call call, BucketKey bucketKey) throws IOException {
    Map<String, String> fields = asFields(parse(call.body(), MAX_OBJECT_TAGS));
    bucketKey.relabel(
        engine, call, (snapshot, version) -> version.metadata().replacing(Metadata.TAG, fields));
    call.exchange().sendHead(200, 0);
  }

  public void delete(Call call, BucketKey bucketKey) throws IOException {
    bucketKey.relabel(
        engine, call, (snapshot, version) -> version.metadata().replacing(Metadata.TAG, Map.of()));
    call.exchange().sendHead(204, 0);
  }

  public void getOfBucket(Call call, BucketKey bucketKey) throws IOException {
    send(
        call,
        ofBuckets()
            .get(
                bucketKey,
                (name, in) -> {
                  Map<String, String> tags = new TreeMap<>();
                  for (int count = in.count(); count > 0; count--) {
                    tags.put(in.text(), in.text());
                  }
                  return tags;
                }));
  }

  public void putOfBucket(Call call, BucketKey bucketKey) throws IOException {
    Map<String, String> tags = parse(call.body(), MAX_BUCKET_TAGS);
    WireWriter out = new WireWriter().number(tags.size());
    tags.forEach((key, value) -> out.text(key).text(value));
    ofBuckets().put(bucketKey, out);
    call.exchange().sendHead(204, 0);
  }

  public BucketDocument ofBuckets() {
    return new BucketDocument(engine, BucketConfig.Part.TAGS, "NoSuchTagSet");
  }

  private static void send(Call call, Map<String, String> tags) {
    addTo(new XmlOut("Tagging").begin("TagSet"), tags).send(call.exchange(), 200);
  }

  private static Map<String, String> parse(InputStream document, int most) throws HttpError {
    XmlIn root = XmlIn.parse(document, "Tagging");
    root.allowOnly("TagSet");
    XmlIn set = root.child("TagSet").orElseThrow(() -> XmlIn.malformed("Tagging needs TagSet"));
    set.allowOnly("Tag");
    return in(set, most);
  }

  private static void add(Map<String, String> tags, String key, String value, int most)
      throws HttpError {
    if (key.isEmpty()
        || key.length() > MAX_KEY_CHARS
        || value.length() > MAX_VALUE_CHARS
        || key.startsWith("aws:")
        || (key + value).chars().anyMatch(Character::isISOControl)) {
      throw new HttpError(
          400,
          "InvalidTag",
          "a tag has a key of 1 to 128 characters that does not start with aws:, and a value of up"
              + " to 256");
    }
    if (tags.put(key, value) != null || tags.size() > most) {
      throw new HttpError(400, "InvalidTag", "give at most " + most + " tags, with different keys");
    }
  }

  private static Map<String, String> asFields(Map<String, String> tags) {
    return tags.entrySet().stream()
        .collect(Collectors.toMap(tag -> Metadata.TAG + tag.getKey(), Map.Entry::getValue));
  }

  private static String decode(String raw) throws HttpError {
    return Urls.decode(raw)
        .orElseThrow(() -> HttpError.invalid(HEADER + " must be a URL's query, in UTF-8"));
  }
}
