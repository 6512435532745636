package io.coreraid.raid.internal.inplace;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.store.internal.catalog.Keys;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;

/**
 * The paths that the policies have yet to be applied to, in the catalog, in the order in which they
 * are due.
 */
record PolicyQueue(RaidContext context) {
  /** A file or a directory, and a time in milliseconds since 1970. */
  record Item(long dueMillis, String path) {
    private byte[] key() {
      return new WireWriter()
          .raw(Keys.policyQueue())
          .int64(dueMillis)
          .raw(path.getBytes(UTF_8))
          .toBytes();
    }

    private static Item of(byte[] key) {
      int start = Keys.policyQueue().length + Long.BYTES;
      return new Item(
          ByteBuffer.wrap(key).getLong(start - Long.BYTES),
          new String(key, start, key.length - start, UTF_8));
    }
  }

  long nowMillis() {
    return context.engine().environment().clock().millis();
  }

  /** Up to {@code limit} of the items that are due now. */
  List<Item> due(int limit) throws IOException {
    List<Item> items = new ArrayList<>();
    context
        .engine()
        .query(
            snapshot -> {
              snapshot
                  .catalog()
                  .batch()
                  .scan(
                      Keys.policyQueue(),
                      Keys.policyQueue(),
                      limit,
                      entry -> items.add(Item.of(entry.key())));
              return true;
            });
    long now = nowMillis();
    return items.stream().filter(item -> item.dueMillis <= now).toList();
  }

  /** In one commit. */
  void change(Collection<Item> removed, Collection<Item> added) throws IOException {
    if (!removed.isEmpty() || !added.isEmpty()) {
      context.change(
          transaction -> {
            removed.forEach(item -> transaction.catalog().batch().remove(item.key()));
            added.forEach(item -> transaction.catalog().batch().put(item.key(), new byte[] {1}));
            transaction.commit();
            return true;
          });
    }
  }
}
