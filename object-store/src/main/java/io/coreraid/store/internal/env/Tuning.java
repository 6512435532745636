package io.coreraid.store.internal.env;

/**
 * Sizes that are no part of the format. A simulation makes them small, to meet every limit soon.
 *
 * @param segmentBytes the size at which a log's segment ends, on a node that is not tiny
 * @param containerBytes the size at which a container is full, unless blocks are large
 * @param keepers how many nodes keep the journal, unless the code needs more
 * @param smallCatalogBytes the size up to which a walk of the catalog is not worth putting off
 * @param sliceObjects in a service, a change to more objects than this is indexed in slices
 */
public record Tuning(
    long segmentBytes, long containerBytes, int keepers, long smallCatalogBytes, int sliceObjects) {
  public static final Tuning DEFAULT = new Tuning(8 << 20, 64 << 20, 9, 1 << 20, 2000);
}
