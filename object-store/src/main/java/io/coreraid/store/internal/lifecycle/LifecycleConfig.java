package io.coreraid.store.internal.lifecycle;

import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.BucketConfig;
import io.coreraid.store.internal.catalog.Catalog;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;

/** A bucket's lifecycle rules, and when they were stored. */
public record LifecycleConfig(Instant stored, List<LifecycleRule> rules) {
  static LifecycleConfig of(Catalog catalog, String bucket) throws IOException {
    return new BucketConfig(catalog, bucket)
        .find(BucketConfig.Part.LIFECYCLE, (name, in) -> decode(in))
        .orElse(new LifecycleConfig(Instant.EPOCH, List.of()));
  }

  public static LifecycleConfig decode(WireReader in) throws StoreException {
    Instant stored = Instant.ofEpochMilli(in.number());
    List<LifecycleRule> rules = new ArrayList<>();
    while (in.hasMore()) {
      rules.add(LifecycleRule.read(in));
    }
    return new LifecycleConfig(stored, rules);
  }

  public WireWriter encode() {
    WireWriter out = new WireWriter().number(stored.toEpochMilli());
    rules.forEach(rule -> rule.writeTo(out));
    return out;
  }
}
