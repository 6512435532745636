package io.coreraid.service.internal.protocol;

import static java.util.Objects.requireNonNull;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.objects.Listed;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One version of a file, and where its bytes are.
 *
 * @param groups the catalog's entry for each group that the spans lie in, in Base64
 * @param hosts each node's address, on HDFS
 * @param direct how to read the blocks without the service, on HDFS
 */
public record FileMap(
    String etag,
    long size,
    List<Span> spans,
    Map<Long, String> groups,
    Map<Integer, String> hosts,
    @Nullable Direct direct) {
  /** {@code store} is the store's id, in hex. */
  public record Direct(String uri, String epoch, String store) {}

  /**
   * A file or a directory.
   *
   * @param etag for a file
   * @param groupBytes the most that is worth collecting for one append
   */
  public record Stat(Listed object, @Nullable String etag, int blockSize, long groupBytes) {}

  /** A page of a directory. */
  public record Directory(List<String> prefixes, List<Listed> objects, @Nullable String next) {}

  public GroupEntry group(long id) throws StoreException {
    return GroupEntry.fromBytes(id, Base64.getDecoder().decode(requireNonNull(groups.get(id))));
  }
}
