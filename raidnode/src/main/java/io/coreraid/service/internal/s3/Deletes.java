package io.coreraid.service.internal.s3;

import io.coreraid.error.StoreException;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.lock.Locks;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlIn;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.store.internal.batching.Change;
import io.coreraid.store.internal.batching.ChangeBatcher;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.layout.GroupEditor;
import io.coreraid.store.internal.versions.History;
import io.coreraid.store.internal.versions.ObjectLock;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Deleting objects and versions. */
record Deletes(Engine engine, ChangeBatcher changes) {
  private static final int MAX_BATCH_KEYS = 1000;

  void delete(Call call, BucketKey bucketKey) throws IOException {
    String id = call.query().get("versionId");
    boolean bypass = Locks.bypasses(call);
    Change.Condition condition =
        catalog -> {
          Optional<ObjectEntry> version = bucketKey.find(catalog, id);
          Conditions.of(call).require(version);
          // The store has the last word, by a clock that it trusts. This gives S3's error.
          if (id != null
              && version.isPresent()
              && ObjectLock.of(version.get().metadata())
                  .binds(engine.environment().clock().instant(), bypass)) {
            throw Locks.denied(version.get());
          }
        };
    Optional<Lineage> touched =
        !bypass
            ? changes.run(Change.delete(bucketKey.bucket(), bucketKey.key(), id, condition))
            : engine.change(
                transaction -> {
                  condition.check(transaction.catalog());
                  GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
                  Optional<Lineage> lineage =
                      delete(
                          new History(transaction, editor, bucketKey.bucket())
                              .bypassingGovernance(true),
                          bucketKey.key(),
                          id);
                  editor.commit();
                  return lineage;
                });
    touched.ifPresent(lineage -> BucketKey.setVersionHeaders(call.exchange(), lineage));
    call.exchange().sendHead(204, 0);
  }

  /** Deletes all the objects that the request lists, in one commit. */
  void deleteMany(Call call, BucketKey bucketKey) throws IOException {
    XmlIn request = XmlIn.parse(call.body(), "Delete");
    request.allowOnly(Set.of("Object", "Quiet")::contains);
    List<XmlIn> items = request.all("Object");
    if (items.isEmpty() || items.size() > MAX_BATCH_KEYS) {
      throw XmlIn.malformed("it must name 1 to " + MAX_BATCH_KEYS + " objects");
    }
    for (XmlIn item : items) {
      item.allowOnly(Set.of("Key", "ETag", "VersionId")::contains);
    }
    boolean quiet =
        request.find("Quiet").filter(text -> text.strip().equalsIgnoreCase("true")).isPresent();
    engine
        .change(transaction -> deleteAll(transaction, call, bucketKey.bucket(), items, quiet))
        .send(call.exchange(), 200);
  }

  private static XmlOut deleteAll(
      Transaction transaction, Call call, String bucket, List<XmlIn> items, boolean quiet)
      throws IOException {
    XmlOut result = new XmlOut("DeleteResult");
    GroupEditor editor = new GroupEditor(transaction, Strategy.AUTO);
    History history =
        new History(transaction, editor, bucket).bypassingGovernance(Locks.bypasses(call));
    for (XmlIn item : items) {
      String key = item.require("Key");
      String id = item.find("VersionId").map(String::strip).orElse(null);
      try {
        BucketKey bucketKey = new BucketKey(bucket, Address.nameIn(key));
        if (!call.key().covers(bucket, bucketKey.key())) {
          refuse(result, item, "AccessDenied", call.denied());
          continue;
        }
        Optional<ObjectEntry> object = bucketKey.find(transaction.catalog(), id);
        if (object.isPresent()
            && !Conditions.matches(item.find("ETag").orElse("*"), object.get())) {
          refuse(result, item, "PreconditionFailed", Conditions.failed());
          continue;
        }
        if (id != null
            && object.isPresent()
            && ObjectLock.isLocked(transaction.snapshot(), object.get(), Locks.bypasses(call))) {
          refuse(result, item, "AccessDenied", Locks.denied(object.get()));
          continue;
        }
        Optional<String> marker =
            delete(history, bucketKey.key(), id).filter(Lineage::deletion).map(Lineage::id);
        if (!quiet) {
          result
              .begin("Deleted")
              .add("Key", key)
              .add("VersionId", id)
              .add("DeleteMarker", marker.isPresent() ? true : null)
              .add("DeleteMarkerVersionId", marker.orElse(null))
              .end();
        }
      } catch (StoreException.Invalid e) {
        refuse(result, item, "InvalidArgument", e);
      }
    }
    editor.commit();
    return result;
  }

  /**
   * Deletes the current object, or erases the version {@code id}. Returns the delete marker that
   * was made or the version that was erased, if any.
   */
  private static Optional<Lineage> delete(History history, String key, @Nullable String id)
      throws IOException {
    return (id == null ? history.delete(key) : history.erase(key, id)).map(ObjectEntry::lineage);
  }

  private static void refuse(XmlOut result, XmlIn item, String code, IOException cause)
      throws HttpError {
    result
        .begin("Error")
        .add("Key", item.require("Key"))
        .add("VersionId", item.find("VersionId").orElse(null))
        .add("Code", code)
        .add("Message", cause.getMessage())
        .end();
  }
}
