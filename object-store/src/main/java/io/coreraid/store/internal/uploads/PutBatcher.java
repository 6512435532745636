package io.coreraid.store.internal.uploads;

import static java.util.Objects.requireNonNull;

import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Batcher;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Turns staged uploads into objects. Small uploads that arrive together are packed, and share a
 * commit.
 */
public final class PutBatcher {
  /** A precondition of a put, checked inside its transaction. It throws to refuse the put. */
  public interface Condition {
    void check(Catalog catalog) throws IOException;
  }

  private static final int MAX_BATCH = 64;

  private static final class Item {
    final String bucket;
    final String name;
    final Content content;
    final Metadata metadata;
    final Condition condition;
    @Nullable IOException refusal;
    @Nullable Lineage version;
    boolean contended;

    Item(String bucket, String name, Content content, Metadata metadata, Condition condition) {
      this.bucket = bucket;
      this.name = name;
      this.content = content;
      this.metadata = metadata;
      this.condition = condition;
    }
  }

  private final Engine engine;
  private final Batcher<Item> small;

  public PutBatcher(Engine engine) {
    this.engine = engine;
    small =
        new Batcher<>(
            (batch, next) ->
                batch.size() < MAX_BATCH
                    && batch.stream()
                        .allMatch(
                            item ->
                                item.bucket.equals(next.bucket) && !item.name.equals(next.name)),
            batch ->
                engine.change(
                    transaction -> storeAll(transaction, uncontended(transaction, batch))));
  }

  /**
   * Stores a staged upload as an object, and returns the new version's lineage once it is durable.
   */
  public Lineage put(
      String bucket, String name, StagedUpload staged, Metadata metadata, Condition condition)
      throws IOException {
    Limits.checkName(name);
    Update.requireFileName(name, staged.size());
    staged.finish();
    Optional<Content> content = staged.unstored().filter(bytes -> bytes.size() < Put.SMALL_BYTES);
    if (content.isPresent()) {
      Item item = new Item(bucket, name, content.get(), metadata, condition);
      small.submit(item);
      if (item.contended) {
        engine.change(transaction -> storeAll(transaction, List.of(item)));
      }
      if (item.refusal != null) {
        throw item.refusal;
      }
      return requireNonNull(item.version);
    }
    return engine.change(
        transaction -> {
          transaction.catalog().claimObject(bucket, name);
          condition.check(transaction.catalog());
          Put put = new Put(transaction, bucket);
          List<Span> spans = staged.take(transaction, put, RowAllocator.Sharing.SHARE);
          ObjectEntry object =
              put.attach(
                  new ObjectEntry(
                      name,
                      staged.size(),
                      transaction.now(),
                      ObjectEntry.NO_MODE,
                      spans,
                      metadata));
          put.commit();
          return object.lineage();
        });
  }

  /**
   * Returns the items that can be claimed without waiting. The others are marked as contended and
   * stored later by their own threads, so that they do not hold up the batch.
   */
  private static List<Item> uncontended(Transaction transaction, List<Item> batch)
      throws IOException {
    for (Item item : batch) {
      item.contended = !transaction.catalog().tryClaimWhole(item.bucket, item.name);
    }
    return batch.stream().filter(item -> !item.contended).toList();
  }

  private static boolean storeAll(Transaction transaction, List<Item> batch) throws IOException {
    List<Item> accepted = new ArrayList<>();
    for (Item item : batch) {
      transaction.catalog().claimObject(item.bucket, item.name);
      try {
        item.refusal = null;
        item.condition.check(transaction.catalog());
        accepted.add(item);
      } catch (IOException e) {
        item.refusal = e;
      }
    }
    if (!accepted.isEmpty()) {
      Put put = new Put(transaction, accepted.get(0).bucket);
      for (Item item : accepted) {
        put.add(item.name, item.content, transaction.now(), ObjectEntry.NO_MODE, item.metadata);
      }
      put.flush();
      for (Item item : accepted) {
        item.version = transaction.catalog().object(item.bucket, item.name).lineage();
      }
      put.commit();
    }
    return true;
  }
}
