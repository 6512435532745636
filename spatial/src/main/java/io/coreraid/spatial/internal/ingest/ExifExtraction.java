package io.coreraid.spatial.internal.ingest;

import io.coreraid.error.StoreException;
import io.coreraid.spatial.internal.source.ObjectStream;
import io.coreraid.spatial.internal.source.Place;
import io.coreraid.store.internal.attributes.AttributeChange;
import io.coreraid.store.internal.attributes.AttributeEditor;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.UserAttributes;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Gives the photos under a prefix their {@code location} and {@code taken}. It commits as it goes.
 *
 * @param overwrite whether to replace the values that an object has already
 */
public record ExifExtraction(
    OperationContext context, String bucket, String prefix, boolean overwrite) {
  private static final int PAGE_OBJECTS = 1000;
  private static final int SNIFF_BYTES = 4 << 10;
  private static final int HEAD_BYTES = 256 << 10;
  private static final Set<String> KEYS = Set.of(Place.DEFAULT_KEY, Exif.TAKEN);

  /** How many objects were looked at, how many changed, and how many could not be read. */
  public record Extracted(long objects, long changed, long unreadable) {}

  private record Photo(ObjectEntry object, Map<String, AttributeValue> values) {}

  private record Page(List<ObjectEntry> objects, List<Photo> photos, List<String> unreadable) {}

  public Extracted run() throws IOException {
    Extracted total = new Extracted(0, 0, 0);
    String after = "";
    while (true) {
      String start = after;
      Page page = context.engine().query(snapshot -> read(snapshot, start));
      if (page.objects.isEmpty()) {
        return total;
      }
      page.unreadable.forEach(context.engine().environment().warnings());
      long changed =
          page.photos.isEmpty()
              ? 0
              : context.change(transaction -> write(transaction, page.photos));
      total =
          new Extracted(
              total.objects + page.objects.stream().filter(object -> !object.isDirectory()).count(),
              total.changed + changed,
              total.unreadable + page.unreadable.size());
      after = page.objects.get(page.objects.size() - 1).name();
    }
  }

  private Page read(Snapshot snapshot, String after) throws IOException {
    Page page = new Page(new ArrayList<>(), new ArrayList<>(), new ArrayList<>());
    snapshot.catalog().requireBucket(bucket);
    snapshot
        .catalog()
        .forEachObject(bucket, Address.nameIn(prefix), after, PAGE_OBJECTS, page.objects::add);
    for (ObjectEntry object : page.objects) {
      try {
        if (!object.isDirectory()
            && (overwrite || !UserAttributes.attributesOf(object).keySet().containsAll(KEYS))
            && Exif.isImage(ObjectStream.range(snapshot, object, 0, SNIFF_BYTES))) {
          byte[] head = ObjectStream.range(snapshot, object, 0, HEAD_BYTES);
          context.progress().advance(head.length);
          Map<String, AttributeValue> values = Exif.attributesIn(head);
          if (!values.isEmpty()) {
            page.photos.add(new Photo(object, values));
          }
        }
      } catch (StoreException.DataLoss e) {
        page.unreadable.add(String.valueOf(e.getMessage()));
      }
    }
    return page;
  }

  /** Passes over an object whose content has changed since it was read. */
  private long write(Transaction transaction, List<Photo> photos) throws IOException {
    photos.forEach(photo -> transaction.catalog().claimObject(bucket, photo.object.name()));
    long changed = 0;
    for (Photo photo : photos) {
      ObjectEntry now = transaction.catalog().findObject(bucket, photo.object.name()).orElse(null);
      if (now != null && now.metadata().etag().equals(photo.object.metadata().etag())) {
        Map<String, AttributeValue> values = new HashMap<>(photo.values);
        values.keySet().removeAll(overwrite ? Set.of() : UserAttributes.attributesOf(now).keySet());
        try {
          changed +=
              AttributeEditor.stage(
                      transaction, bucket, now.name(), AttributeChange.setting(values))
                  ? 1
                  : 0;
        } catch (StoreException.Invalid | StoreException.Refused e) {
          context.engine().environment().warnings().accept(String.valueOf(e.getMessage()));
        }
      }
    }
    transaction.commit();
    return changed;
  }
}
