package io.coreraid.service.internal.admin;

import static java.util.Objects.requireNonNull;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.api.AttributeApi;
import io.coreraid.client.internal.api.ContentApi;
import io.coreraid.client.internal.api.FileMap;
import io.coreraid.client.internal.api.FileSystemApi;
import io.coreraid.client.internal.api.ImageApi;
import io.coreraid.client.internal.api.KeyApi;
import io.coreraid.client.internal.api.ObjectApi;
import io.coreraid.client.internal.api.ServiceApi;
import io.coreraid.client.internal.api.SpatialApi;
import io.coreraid.client.internal.api.SyncApi;
import io.coreraid.client.internal.api.VersionApi;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.store.internal.objects.FileTreeChange;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Which keys may send which admin requests, besides the rule that a read-only key sends only GETs.
 * A limited key is refused every request that is not listed here.
 */
final class Permissions {
  /** Whether a limited key may send a request. */
  private interface Rule<Q> {
    boolean allows(AccessKey key, Q request) throws StoreException;
  }

  /** These show secrets, or the bytes of deleted objects. */
  private static final Set<Class<?>> FOR_ADMINISTRATORS =
      Set.of(KeyApi.ListKeys.class, ContentApi.ReadBlock.class);

  private final Map<Class<?>, Rule<Object>> rules = new HashMap<>();

  Permissions() {
    // The handlers of the first two show a limited key only its own.
    allow(ServiceApi.ShowInfo.class, (key, request) -> true);
    allow(ObjectApi.ListBuckets.class, (key, request) -> true);
    allow(ServiceApi.IsReady.class, (key, request) -> true);
    allow(ServiceApi.ShowOpenApi.class, (key, request) -> true);
    allowObjects();
    allowVersionsAndAttributes();
    allowFileSystem();
  }

  /** Registers the handlers that cut an answer down to what the caller's key reaches. */
  static void addTo(Handlers handlers) {
    handlers.json(
        ObjectApi.ListBuckets.class,
        (request, call) ->
            new ObjectApi.Buckets(
                call.backend().query(request).buckets().stream()
                    .filter(call.call().key()::sees)
                    .collect(Collectors.toCollection(TreeSet::new))));
    handlers.json(
        FileSystemApi.Stat.class,
        (request, call) -> {
          FileSystemApi.PathInfo found = call.backend().query(request);
          if (!request.path().isEmpty()
              && !call.call().key().covers(request.bucket(), found.object().name())) {
            throw new StoreException.NotFound(
                "no object '"
                    + request.path()
                    + "' in bucket "
                    + request.bucket()
                    + "; see 'coreraid ls'");
          }
          return found;
        });
    handlers.json(
        FileSystemApi.ShowVolume.class,
        (request, call) ->
            call.call().key().isLimited()
                ? new FileSystemApi.Volume(0, 0, null)
                : call.backend().query(request));
    handlers.json(
        FileSystemApi.Locate.class,
        (request, call) -> {
          FileMap map = call.backend().query(request);
          // A group has other objects' bytes too, so a limited key reads through the service.
          return call.call().key().isLimited()
              ? new FileMap(map.etag(), map.size(), List.of(), Map.of(), Map.of(), null)
              : map;
        });
  }

  /** Throws if the key may send no request of this type, whatever its fields. */
  void requireType(AccessKey key, Class<?> type) throws HttpError {
    if ((key.isLimited() && !rules.containsKey(type))
        || (FOR_ADMINISTRATORS.contains(type) && !key.administers())) {
      throw HttpError.denied(
          "AccessDenied",
          "the key "
              + key
              + (key.isLimited() ? " is limited" : " is read-only")
              + ", and cannot administer the store");
    }
  }

  void require(Call call, Object request) throws IOException {
    if (call.key().isLimited()
        && !requireNonNull(rules.get(request.getClass())).allows(call.key(), request)) {
      throw call.denied();
    }
  }

  private void allowObjects() {
    allow(ObjectApi.ListObjects.class, (key, list) -> covers(key, list.bucket(), list.prefix()));
    allow(ObjectApi.ListDirectory.class, (key, list) -> covers(key, list.bucket(), list.prefix()));
    allow(ObjectApi.Remove.class, (key, remove) -> covers(key, remove.bucket(), remove.name()));
    allow(
        ObjectApi.Move.class,
        // A move into a directory looks for an object that has the directory's name.
        (key, move) ->
            covers(key, move.bucket(), move.from())
                && covers(key, move.bucket(), move.to().replaceFirst("/$", "")));
    allow(
        ContentApi.Read.class,
        (key, read) ->
            covers(
                key,
                read.bucket(),
                read.recursive() ? Names.prefix(Address.nameIn(read.name())) : read.name()));
    allow(ContentApi.EditObject.class, (key, edit) -> covers(key, edit.bucket(), edit.name()));
    // The handler checks each name as it arrives.
    allow(ContentApi.Upload.class, (key, upload) -> key.sees(upload.bucket()));
    allow(SyncApi.ListFiles.class, (key, list) -> covers(key, list.bucket(), list.prefix()));
    allow(SyncApi.HashChunks.class, (key, hash) -> covers(key, hash.bucket(), hash.name()));
    allow(ImageApi.MapImage.class, (key, map) -> covers(key, map.bucket(), map.name()));
    allow(ImageApi.Lease.class, (key, lease) -> covers(key, lease.bucket(), lease.name()));
    allow(ImageApi.Release.class, (key, release) -> covers(key, release.bucket(), release.name()));
  }

  private void allowVersionsAndAttributes() {
    allow(VersionApi.ListAll.class, (key, list) -> covers(key, list.bucket(), list.name()));
    allow(VersionApi.ShowRule.class, (key, show) -> covers(key, show.bucket(), ""));
    allow(
        VersionApi.Restore.class, (key, restore) -> covers(key, restore.bucket(), restore.name()));
    allow(VersionApi.Erase.class, (key, erase) -> covers(key, erase.bucket(), erase.name()));
    allow(AttributeApi.Describe.class, (key, show) -> covers(key, show.bucket(), show.name()));
    allow(AttributeApi.Find.class, (key, find) -> covers(key, find.bucket(), find.prefix()));
    allow(
        SpatialApi.Near.class,
        (key, near) ->
            covers(key, near.bucket(), near.prefix())
                && (near.roads() == null || covers(key, near.bucket(), near.roads())));
    allow(SpatialApi.ImportCsv.class, (key, csv) -> covers(key, csv.bucket(), ""));
    allow(AttributeApi.Count.class, (key, count) -> covers(key, count.bucket(), ""));
    allow(
        AttributeApi.Change.class,
        (key, change) -> {
          for (String name : Objects.requireNonNullElse(change.names(), List.of(""))) {
            if (!covers(key, change.bucket(), name)) {
              return false;
            }
          }
          return key.sees(change.bucket());
        });
  }

  private void allowFileSystem() {
    allow(
        FileSystemApi.Stat.class,
        (key, stat) ->
            stat.path().isEmpty()
                ? key.sees(stat.bucket())
                : covers(key, stat.bucket(), Names.prefix(stat.path())));
    allow(FileSystemApi.ShowVolume.class, (key, show) -> true);
    allow(
        FileSystemApi.ListChildren.class,
        (key, list) -> covers(key, list.bucket(), Names.prefix(list.path())));
    allow(FileSystemApi.Locate.class, (key, locate) -> covers(key, locate.bucket(), locate.path()));
    allow(FileSystemApi.ShowChecksum.class, (key, show) -> covers(key, show.bucket(), show.path()));
    allow(FileSystemApi.Create.class, (key, create) -> covers(key, create.bucket(), create.name()));
    allow(
        FileSystemApi.Change.class,
        (key, change) ->
            covers(
                    key,
                    change.bucket(),
                    change.action() == FileTreeChange.Action.MKDIRS
                        ? Names.prefix(change.path())
                        : change.path())
                && (change.to() == null || covers(key, change.bucket(), change.to())));
  }

  private <Q> void allow(Class<Q> type, Rule<Q> rule) {
    rules.put(type, (key, request) -> rule.allows(key, type.cast(request)));
  }

  /** No stored name starts with a view or a ticket, so a request that keeps those finds nothing. */
  private static boolean covers(AccessKey key, String bucket, @Nullable String name)
      throws StoreException {
    return key.covers(bucket, Address.nameIn(Objects.toString(name, "")));
  }
}
