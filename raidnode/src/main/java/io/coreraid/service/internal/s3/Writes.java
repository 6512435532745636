package io.coreraid.service.internal.s3;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.store.internal.batching.Change;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.uploads.PutBatcher;
import io.coreraid.store.internal.uploads.StagedUpload;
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
record Writes(Engine engine, Staging staging, PutBatcher puts) {

  void put(Call call, BucketKey bucketKey) throws IOException {
    Map<String, String> fields = StoredHeaders.of(call);
    Change.Condition condition = checked(call, bucketKey);
    try (StagedUpload staged = staging.newUpload(engine, bucketKey.bucket())) {
      staged.expect(Math.max(0, call.contentLength()));
      Metadata metadata =
          StoredHeaders.with(Hashes.receive(call, null, call.headers(), staged), fields);
      Versioning.setVersionHeaders(
          call.exchange(),
          puts.put(bucketKey.bucket(), bucketKey.key(), staged, metadata, condition));
      StoredHeaders.acknowledge(call.exchange(), metadata);
    }
  }

  void copy(Call call, BucketKey bucketKey) throws IOException {
    CopySource source = CopySource.of(call);
    String directive = call.headers().getOrDefault("x-amz-metadata-directive", "COPY");
    if (!List.of("COPY", "REPLACE").contains(directive)) {
      throw HttpError.invalid("x-amz-metadata-directive must be COPY or REPLACE");
    }
    Map<String, String> replacement = directive.equals("REPLACE") ? StoredHeaders.of(call) : null;
    String named = call.header(ChecksumAlgorithm.PREFIX + "algorithm");
    ChecksumAlgorithm algorithm = named == null ? null : ChecksumAlgorithm.named(named);
    Metadata metadata =
        replacement != null
                && algorithm == null
                && source.bucketKey().equals(bucketKey)
                && source.versionId() == null
            ? replaceHeaders(call, source, replacement)
            : copyBytes(call, source, bucketKey, replacement, algorithm);
    Optional.ofNullable(source.versionId())
        .ifPresent(id -> call.exchange().setHeader("x-amz-copy-source-version-id", id));
    StoredHeaders.addEtagAndChecksum(new XmlOut("CopyObjectResult"), metadata)
        .add("LastModified", engine.environment().clock().instant())
        .send(call.exchange(), 200);
  }

  /**
   * Returns the preconditions that must hold at the commit. They are also checked now, so that a
   * request that will fail is refused before the client sends its body.
   */
  private Change.Condition checked(Call call, BucketKey bucketKey) throws IOException {
    Change.Condition condition = catalog -> Conditions.of(call).require(bucketKey.find(catalog));
    if (call.isWorthRefusingEarly()) {
      try (Snapshot snapshot = engine.openSnapshot()) {
        condition.check(snapshot.catalog());
      }
    }
    Update.requireFileName(bucketKey.key(), call.contentLength());
    return condition;
  }

  private Metadata copyBytes(
      Call call,
      CopySource source,
      BucketKey bucketKey,
      @Nullable Map<String, String> replacement,
      @Nullable ChecksumAlgorithm algorithm)
      throws IOException {
    Change.Condition condition = checked(call, bucketKey);
    try (StagedUpload staged = staging.newUpload(engine, bucketKey.bucket())) {
      Metadata metadata =
          engine.query(
              snapshot -> {
                ObjectEntry object = source.find(snapshot.catalog());
                Map<String, String> fields = new HashMap<>(object.metadata().fields());
                Hashes hashes =
                    new Hashes(
                        algorithm != null ? algorithm : ChecksumAlgorithm.in(fields).orElse(null));
                fields.keySet().removeIf(Writes::isOfTheUpload);
                source.read(snapshot, object, hashes.passingTo(staged));
                return hashes
                    .finish(replacement != null ? replacement : fields)
                    .with(object.metadata().userAttributes());
              });
      Versioning.setVersionHeaders(
          call.exchange(),
          puts.put(bucketKey.bucket(), bucketKey.key(), staged, metadata, condition));
      return metadata;
    }
  }

  /**
   * Replaces an object's stored headers and moves no blocks. S3 clients ask for this by copying an
   * object onto itself.
   */
  private Metadata replaceHeaders(Call call, CopySource source, Map<String, String> replacement)
      throws IOException {
    ObjectEntry object =
        engine.change(
            transaction -> {
              ObjectEntry old = source.find(transaction.catalog());
              Conditions.of(call).require(Optional.of(old));
              Map<String, String> fields = new HashMap<>(old.metadata().fields());
              fields
                  .keySet()
                  .removeIf(name -> !isOfTheUpload(name) && !name.startsWith(Metadata.FILE));
              fields.putAll(replacement);
              ObjectEntry after =
                  new ObjectEntry(
                      old.name(),
                      old.size(),
                      transaction.now(),
                      old.mode(),
                      old.spans(),
                      new Metadata(old.metadata().etag(), fields)
                          .with(old.metadata().userAttributes()));
              GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
              Lineage lineage =
                  new History(transaction, editor, source.bucketKey().bucket())
                      .overwrite(old)
                      .finish(after);
              editor.commit();
              return after.with(lineage);
            });
    Versioning.setVersionHeaders(call.exchange(), object.lineage());
    return object.metadata();
  }

  private static boolean isOfTheUpload(String field) {
    return field.startsWith(ChecksumAlgorithm.PREFIX)
        || field.equals(Metadata.PARTS)
        || field.equals(Metadata.UPLOAD);
  }
}
