package io.coreraid.service.internal.s3;

import io.coreraid.error.StoreException;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.uploads.Intake;
import io.coreraid.store.internal.uploads.Puts;
import io.coreraid.store.internal.uploads.Staging;
import java.io.IOException;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Putting, copying and deleting objects. */
record Writes(Engine engine, Staging staging, Puts puts) {
  private static final int MAX_BATCH_KEYS = 1000;

  void put(Call call, Place place) throws IOException {
    Map<String, String> fields = Fields.of(call);
    Puts.Condition condition = checked(call, place);
    try (Intake intake = staging.newIntake(engine)) {
      intake.expect(Math.max(0, call.contentLength()));
      Metadata metadata = Fields.with(Hashes.receive(call, null, call.headers(), intake), fields);
      puts.put(place.bucket(), place.key(), intake, metadata, condition);
      Fields.acknowledge(call.exchange(), metadata);
    }
  }

  void copy(Call call, Place place) throws IOException {
    CopySource source = CopySource.of(call);
    String directive = call.headers().getOrDefault("x-amz-metadata-directive", "COPY");
    if (!List.of("COPY", "REPLACE").contains(directive)) {
      throw HttpError.invalid("x-amz-metadata-directive must be COPY or REPLACE");
    }
    Map<String, String> replacement = directive.equals("REPLACE") ? Fields.of(call) : null;
    String named = call.header(Algorithm.PREFIX + "algorithm");
    Algorithm algorithm = named == null ? null : Algorithm.named(named);
    Metadata metadata =
        replacement != null && algorithm == null && source.place().equals(place)
            ? relabel(call, source, replacement)
            : copyBytes(call, source, place, replacement, algorithm);
    Fields.addTags(new XmlOut("CopyObjectResult"), metadata)
        .add("LastModified", engine.environment().clock().instant())
        .send(call.exchange(), 200);
  }

  void delete(Call call, Place place) throws IOException {
    engine.change(
        transaction -> {
          Optional<ObjectEntry> object = place.find(transaction.catalog());
          Conditions.of(call).require(object);
          return drop(transaction, place.bucket(), object.stream().toList());
        });
    call.exchange().sendHead(204, 0);
  }

  /** One commit. */
  void deleteMany(Call call, Place place) throws IOException {
    XmlIn request = XmlIn.parse(call.body(), "Delete");
    request.allowOnly(Set.of("Object", "Quiet")::contains);
    List<XmlIn> items = request.all("Object");
    if (items.isEmpty() || items.size() > MAX_BATCH_KEYS) {
      throw XmlIn.malformed("it must name 1 to " + MAX_BATCH_KEYS + " objects");
    }
    for (XmlIn item : items) {
      item.allowOnly(Set.of("Key", "ETag")::contains);
    }
    boolean quiet =
        request.find("Quiet").filter(text -> text.strip().equalsIgnoreCase("true")).isPresent();
    engine
        .change(transaction -> deleteAll(transaction, place, items, quiet))
        .send(call.exchange(), 200);
  }

  private static XmlOut deleteAll(
      Transaction transaction, Place bucket, List<XmlIn> items, boolean quiet) throws IOException {
    XmlOut result = new XmlOut("DeleteResult");
    Map<String, ObjectEntry> doomed = new HashMap<>();
    for (XmlIn item : items) {
      String key = item.require("Key");
      try {
        Optional<ObjectEntry> object = new Place(bucket.bucket(), key).find(transaction.catalog());
        if (object.isPresent()
            && !Conditions.matches(item.find("ETag").orElse("*"), object.get())) {
          result
              .begin("Error")
              .add("Key", key)
              .add("Code", "PreconditionFailed")
              .add("Message", "the ETag differs")
              .end();
          continue;
        }
        object.ifPresent(found -> doomed.put(key, found));
        if (!quiet) {
          result.begin("Deleted").add("Key", key).end();
        }
      } catch (StoreException.Invalid e) {
        result
            .begin("Error")
            .add("Key", key)
            .add("Code", "InvalidArgument")
            .add("Message", e.getMessage())
            .end();
      }
    }
    drop(transaction, bucket.bucket(), doomed.values());
    return result;
  }

  private static boolean drop(
      Transaction transaction, String bucket, Collection<ObjectEntry> objects) throws IOException {
    Put put = new Put(transaction, bucket);
    for (ObjectEntry object : objects) {
      put.drop(bucket, object);
    }
    put.commit();
    return true;
  }

  /**
   * What must hold at the commit. It is tried now too, before the client sends its body in vain.
   */
  private Puts.Condition checked(Call call, Place place) throws IOException {
    Puts.Condition condition = catalog -> Conditions.of(call).require(place.find(catalog));
    try (View view = engine.read()) {
      condition.check(view.catalog());
    }
    Update.requireFileName(place.key(), call.contentLength());
    return condition;
  }

  private Metadata copyBytes(
      Call call,
      CopySource source,
      Place place,
      @Nullable Map<String, String> replacement,
      @Nullable Algorithm algorithm)
      throws IOException {
    Puts.Condition condition = checked(call, place);
    try (Intake intake = staging.newIntake(engine)) {
      Metadata metadata =
          engine.look(
              view -> {
                ObjectEntry object = source.find(view.catalog());
                Map<String, String> fields = new HashMap<>(object.metadata().fields());
                Hashes hashes =
                    new Hashes(algorithm != null ? algorithm : Algorithm.in(fields).orElse(null));
                fields.keySet().removeIf(Writes::isOfTheUpload);
                source.read(view, object, hashes.passingTo(intake));
                return hashes.finish(replacement != null ? replacement : fields);
              });
      puts.put(place.bucket(), place.key(), intake, metadata, condition);
      return metadata;
    }
  }

  /** A copy onto itself is how S3 clients change metadata. It moves no blocks. */
  private Metadata relabel(Call call, CopySource source, Map<String, String> replacement)
      throws IOException {
    return engine.change(
        transaction -> {
          ObjectEntry old = source.find(transaction.catalog());
          Conditions.of(call).require(Optional.of(old));
          Map<String, String> fields = new HashMap<>(old.metadata().fields());
          fields.keySet().removeIf(name -> !isOfTheUpload(name));
          fields.putAll(replacement);
          Metadata metadata = new Metadata(old.metadata().etag(), fields);
          transaction
              .catalog()
              .putObject(
                  source.place().bucket(),
                  new ObjectEntry(
                      old.name(),
                      old.size(),
                      transaction.now(),
                      old.mode(),
                      old.spans(),
                      metadata));
          transaction.commit();
          return metadata;
        });
  }

  private static boolean isOfTheUpload(String field) {
    return field.startsWith(Algorithm.PREFIX)
        || field.equals(Metadata.PARTS)
        || field.equals(Metadata.UPLOAD);
  }
}
