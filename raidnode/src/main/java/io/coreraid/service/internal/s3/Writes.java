package io.coreraid.service.internal.s3;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.uploads.Intake;
import io.coreraid.store.internal.uploads.Puts;
import io.coreraid.store.internal.uploads.Staging;
import io.coreraid.store.internal.versions.History;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Putting and copying objects. */
record Writes(Engine engine, Staging staging, Puts puts) {

  void put(Call call, Place place) throws IOException {
    Map<String, String> fields = Fields.of(call);
    Puts.Condition condition = checked(call, place);
    try (Intake intake = staging.newIntake(engine, place.bucket())) {
      intake.expect(Math.max(0, call.contentLength()));
      Metadata metadata = Fields.with(Hashes.receive(call, null, call.headers(), intake), fields);
      Versioning.announce(
          call.exchange(), puts.put(place.bucket(), place.key(), intake, metadata, condition));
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
        replacement != null
                && algorithm == null
                && source.place().equals(place)
                && source.versionId() == null
            ? relabel(call, source, replacement)
            : copyBytes(call, source, place, replacement, algorithm);
    Optional.ofNullable(source.versionId())
        .ifPresent(id -> call.exchange().setHeader("x-amz-copy-source-version-id", id));
    Fields.addTags(new XmlOut("CopyObjectResult"), metadata)
        .add("LastModified", engine.environment().clock().instant())
        .send(call.exchange(), 200);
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
    try (Intake intake = staging.newIntake(engine, place.bucket())) {
      Metadata metadata =
          engine.look(
              view -> {
                ObjectEntry object = source.find(view.catalog());
                Map<String, String> fields = new HashMap<>(object.metadata().fields());
                Hashes hashes =
                    new Hashes(algorithm != null ? algorithm : Algorithm.in(fields).orElse(null));
                fields.keySet().removeIf(Writes::isOfTheUpload);
                source.read(view, object, hashes.passingTo(intake));
                return hashes
                    .finish(replacement != null ? replacement : fields)
                    .with(object.metadata().labels());
              });
      Versioning.announce(
          call.exchange(), puts.put(place.bucket(), place.key(), intake, metadata, condition));
      return metadata;
    }
  }

  /** A copy onto itself is how S3 clients change metadata. It moves no blocks. */
  private Metadata relabel(Call call, CopySource source, Map<String, String> replacement)
      throws IOException {
    ObjectEntry object =
        engine.change(
            transaction -> {
              ObjectEntry old = source.find(transaction.catalog());
              Conditions.of(call).require(Optional.of(old));
              Map<String, String> fields = new HashMap<>(old.metadata().fields());
              fields.keySet().removeIf(name -> !isOfTheUpload(name));
              fields.putAll(replacement);
              ObjectEntry after =
                  new ObjectEntry(
                      old.name(),
                      old.size(),
                      transaction.now(),
                      old.mode(),
                      old.spans(),
                      new Metadata(old.metadata().etag(), fields).with(old.metadata().labels()));
              GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
              Lineage lineage =
                  new History(transaction, editor, source.place().bucket())
                      .overwrite(old)
                      .finish(after);
              editor.commit();
              return after.with(lineage);
            });
    Versioning.announce(call.exchange(), object.lineage());
    return object.metadata();
  }

  private static boolean isOfTheUpload(String field) {
    return field.startsWith(Algorithm.PREFIX)
        || field.equals(Metadata.PARTS)
        || field.equals(Metadata.UPLOAD);
  }
}
