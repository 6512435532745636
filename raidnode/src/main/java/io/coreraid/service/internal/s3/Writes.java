package io.coreraid.service.internal.s3;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.lock.Locks;
import io.coreraid.service.internal.s3.policy.Acls;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.service.internal.s3.tags.Tags;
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
import io.coreraid.store.internal.versions.ObjectLock;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Putting and copying objects. */
record Writes(Engine engine, Staging staging, PutBatcher puts) {

  void put(Call call, BucketKey bucketKey) throws IOException {
    StoredHeaders.acknowledge(call.exchange(), store(call, bucketKey, Change.Condition.NONE));
  }

  /** Stores a request's body, if {@code extra} holds too, and sets the response's version id. */
  Metadata store(Call call, BucketKey bucketKey, Change.Condition extra) throws IOException {
    Map<String, String> fields = StoredHeaders.of(call);
    fields.putAll(labelsOf(call));
    Change.Condition condition = checked(call, bucketKey, fields, extra);
    try (StagedUpload staged = staging.newUpload(engine, bucketKey.bucket())) {
      staged.expect(Math.max(0, call.contentLength()));
      Metadata metadata =
          StoredHeaders.with(Hashes.receive(call, null, call.headers(), staged), fields);
      BucketKey.setVersionHeaders(
          call.exchange(),
          puts.put(bucketKey.bucket(), bucketKey.key(), staged, metadata, condition));
      return metadata;
    }
  }

  void copy(Call call, BucketKey bucketKey) throws IOException {
    CopySource source = CopySource.of(call);
    Map<String, String> labels = labelsOf(call);
    Copying copying =
        new Copying(
            replaces(call, "x-amz-metadata-directive") ? StoredHeaders.of(call) : null,
            replaces(call, Tags.HEADER + "-directive"),
            labels);
    String named = call.header(ChecksumAlgorithm.PREFIX + "algorithm");
    ChecksumAlgorithm algorithm = named == null ? null : ChecksumAlgorithm.named(named);
    boolean inPlace =
        source.bucketKey().equals(bucketKey)
            && source.versionId() == null
            && algorithm == null
            && labels.keySet().stream().noneMatch(field -> field.startsWith(ObjectLock.FIELDS));
    if (inPlace
        && copying.headers == null
        && !copying.replacesTags
        && Stream.of("x-amz-storage-class", Encryption.HEADER)
            .noneMatch(call.headers()::containsKey)) {
      engine.query(snapshot -> source.find(snapshot.catalog()));
      throw new HttpError(
          400, "InvalidRequest", "a copy of an object on to itself must change its metadata");
    }
    Metadata metadata =
        inPlace
            ? relabel(call, source, copying)
            : copyBytes(call, source, bucketKey, copying, algorithm);
    StoredHeaders.addEtagAndChecksum(new XmlOut("CopyObjectResult"), metadata)
        .add("LastModified", engine.environment().clock().instant())
        .send(call.exchange(), 200);
  }

  /**
   * What a copy changes. It never takes its source's lock, nor an ACL that makes it public.
   *
   * @param headers null to keep the source's
   */
  private record Copying(
      @Nullable Map<String, String> headers, boolean replacesTags, Map<String, String> labels) {
    Map<String, String> applyTo(Map<String, String> source) {
      Map<String, String> fields = new HashMap<>(source);
      fields.keySet().removeIf(this::replaces);
      labels.forEach(
          (field, value) -> fields.compute(field, (same, old) -> replaces(field) ? value : old));
      fields.putAll(Objects.requireNonNullElse(headers, Map.of()));
      if (Acls.PRIVATE.equals(source.get(Acls.FIELD))) {
        fields.putIfAbsent(Acls.FIELD, Acls.PRIVATE);
      }
      return fields;
    }

    private boolean replaces(String field) {
      return field.equals(Acls.FIELD)
          || field.startsWith(ObjectLock.FIELDS)
          || (replacesTags && field.startsWith(Metadata.TAG))
          || (headers != null
              && (field.startsWith(Metadata.USER) || StoredHeaders.STANDARD.contains(field)));
    }
  }

  private Map<String, String> labelsOf(Call call) throws HttpError {
    return StoredHeaders.labelsOf(call, engine.environment().clock().instant());
  }

  private static boolean replaces(Call call, String header) throws HttpError {
    String directive = call.headers().getOrDefault(header, "COPY");
    if (!List.of("COPY", "REPLACE").contains(directive)) {
      throw HttpError.invalid(header + " must be COPY or REPLACE");
    }
    return directive.equals("REPLACE");
  }

  /**
   * Returns the preconditions that must hold at the commit. They are also checked now, so that a
   * request that will fail is refused before the client sends its body.
   */
  private Change.Condition checked(
      Call call, BucketKey bucketKey, Map<String, String> fields, Change.Condition extra)
      throws IOException {
    Change.Condition condition =
        catalog -> {
          Conditions.of(call).require(bucketKey.find(catalog));
          Locks.requireEnabledFor(fields, catalog, bucketKey);
          extra.check(catalog);
        };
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
      Copying copying,
      @Nullable ChecksumAlgorithm algorithm)
      throws IOException {
    Change.Condition condition = checked(call, bucketKey, copying.labels, Change.Condition.NONE);
    try (StagedUpload staged = staging.newUpload(engine, bucketKey.bucket())) {
      Metadata metadata =
          engine.query(
              snapshot -> {
                ObjectEntry object = source.find(snapshot.catalog());
                Map<String, String> fields = copying.applyTo(object.metadata().fields());
                Hashes hashes =
                    new Hashes(
                        algorithm != null ? algorithm : ChecksumAlgorithm.in(fields).orElse(null));
                fields
                    .keySet()
                    .removeIf(
                        field ->
                            isOfTheUpload(field)
                                || (copying.headers != null && field.startsWith(Metadata.FILE)));
                source.read(snapshot, object, hashes.passingTo(staged));
                return hashes.finish(fields).with(object.metadata().userAttributes());
              });
      BucketKey.setVersionHeaders(
          call.exchange(),
          puts.put(bucketKey.bucket(), bucketKey.key(), staged, metadata, condition));
      return metadata;
    }
  }

  /**
   * Makes a version with other metadata, and moves no blocks. Clients ask by copying an object on
   * to itself.
   */
  private Metadata relabel(Call call, CopySource source, Copying copying) throws IOException {
    ObjectEntry object =
        engine.change(
            transaction -> {
              String bucket = source.bucketKey().bucket();
              transaction.claimToChange(bucket, source.bucketKey().key());
              ObjectEntry old = source.find(transaction.catalog());
              Conditions.of(call).require(Optional.of(old));
              Metadata metadata =
                  new Metadata(old.metadata().etag(), copying.applyTo(old.metadata().fields()))
                      .with(old.metadata().userAttributes());
              ObjectEntry after =
                  new ObjectEntry(
                      old.name(), old.size(), transaction.now(), old.mode(), old.spans(), metadata);
              GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
              Lineage lineage =
                  new History(transaction, editor, bucket).overwrite(old).finish(after);
              editor.commit();
              return after.with(lineage);
            });
    BucketKey.setVersionHeaders(call.exchange(), object.lineage());
    return object.metadata();
  }

  private static boolean isOfTheUpload(String field) {
    return field.startsWith(ChecksumAlgorithm.PREFIX)
        || field.equals(Metadata.PARTS)
        || field.equals(Metadata.UPLOAD);
  }
}
