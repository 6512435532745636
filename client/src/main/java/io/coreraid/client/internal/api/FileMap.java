package io.coreraid.client.internal.api;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** One version of a file, and where its bytes are. */
public record FileMap(
    String etag,
    long size,
    List<Span> spans,
    @Doc("Catalog entries by id, in Base64") Map<Long, String> groups,
    @Doc("Online nodes' addresses by id") Map<Integer, String> hosts,
    @Doc("How to read the blocks from HDFS without the service") @Nullable Direct direct) {
  /**
   * What a client needs to read blocks straight from HDFS. {@code store} is the store's id, in hex.
   */
  public record Direct(String uri, String epoch, String store) {}

  /**
   * Returns the catalog entry of each group, in Base64, by group id. Without its extents, an entry
   * is the same in every format.
   */
  static Map<Long, String> encode(Catalog catalog, List<Long> ids, boolean withExtents)
      throws IOException {
    Map<Long, String> groups = new TreeMap<>();
    for (long id : ids) {
      GroupEntry entry = catalog.group(id);
      Map<Cell, Block> blocks = new TreeMap<>(entry.group().blocks());
      blocks.replaceAll((cell, block) -> withExtents ? block : block.withExtents(List.of()));
      groups.put(
          id,
          Base64.getEncoder()
              .encodeToString(entry.withGroup(entry.group().with(blocks)).toBytes()));
    }
    return groups;
  }

  static GroupEntry decode(long id, String entry) throws StoreException {
    return GroupEntry.fromBytes(id, Base64.getDecoder().decode(entry));
  }

  public GroupEntry group(long id) throws StoreException {
    return decode(id, requireNonNull(groups.get(id)));
  }
}
