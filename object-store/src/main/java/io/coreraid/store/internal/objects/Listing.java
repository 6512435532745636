package io.coreraid.store.internal.objects;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.util.Optional;

/** Up to {@code limit} objects with the prefix, past the name {@code withPrefix}. */
public record Listing(String bucket, String prefix, String after, long limit) {
  /**
   * Passes the objects to the receiver. Returns the last name passed if more objects follow, and
   * otherwise empty.
   */
  public Optional<String> run(Catalog catalog, Pipeline.Receiver<ObjectSummary> receiver)
      throws IOException {
    catalog.requireBucket(bucket);
    Address under = Address.of(prefix);
    long[] seen = {0};
    String[] last = {after};
    catalog.forEachObject(
        bucket,
        under.name(),
        Address.nameIn(after),
        limit + 1,
        object -> {
          if (++seen[0] <= limit) {
            last[0] = under.lead() + object.name();
            receiver.accept(ObjectSummary.of(object).withPrefix(under.lead()));
          }
        });
    return seen[0] > limit ? Optional.of(last[0]) : Optional.empty();
  }
}
