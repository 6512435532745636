package io.coreraid.store.internal.health;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.SecondaryIndex;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.layout.SpanContent;
import io.coreraid.store.internal.versions.VersionIndex;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;

/** Collects the blocks that are beyond repair, and names the objects that have bytes in them. */
public final class LossReport {
  private static final int PROBE_BYTES = 1 << 20;

  /** Bounds the memory of a report. A longer list ends with {@link #MORE}. */
  private static final int MAX_NAMES = 100_000;

  private static final String MORE = "(and more)";

  private final Map<Long, Set<Cell>> unrecoverable = new TreeMap<>();

  void add(long group, Set<Cell> cells) {
    if (!cells.isEmpty()) {
      unrecoverable.computeIfAbsent(group, id -> new HashSet<>()).addAll(cells);
    }
  }

  /** Adds the lost blocks that cannot be decoded from the rest of their group. */
  public void addUndetermined(Group group, Set<Cell> lost) {
    add(group.id(), group.undetermined(lost));
  }

  /**
   * Names the objects that have bytes in unrecoverable blocks, as {@code bucket:name} outside the
   * default bucket.
   *
   * @param tryReading whether to read each object's part of those blocks, and leave the object out
   *     if the read succeeds
   */
  public List<String> names(Snapshot snapshot, boolean tryReading) throws IOException {
    List<String> names = new ArrayList<>(foreignNames(snapshot));
    SortedMap<String, SecondaryIndex.Owner> hit = new TreeMap<>(ObjectEntry.NAME_ORDER);
    for (Iterator<Long> groups = unrecoverable.keySet().iterator();
        groups.hasNext() && hit.size() <= MAX_NAMES; ) {
      for (SecondaryIndex.Owner owner :
          snapshot.catalog().secondaryIndex().ownersOf(groups.next())) {
        if (isHit(snapshot, owner, tryReading)) {
          hit.put(owner.bucket() + '\0' + owner.name(), owner);
        }
      }
    }
    for (SecondaryIndex.Owner owner : hit.values().stream().limit(MAX_NAMES).toList()) {
      names.add(nameOf(owner.bucket(), snapshot.catalog().object(owner.bucket(), owner.name())));
    }
    if (hit.size() > MAX_NAMES) {
      names.add(MORE);
    }
    return names;
  }

  private static String nameOf(String bucket, ObjectEntry object) {
    Optional<String> owner = VersionIndex.ownerOf(bucket);
    if (owner.isPresent()) {
      return nameOf(owner.get(), VersionIndex.plain(object))
          + " (version "
          + object.lineage().id()
          + ")";
    }
    return bucket.equals(Catalog.DEFAULT_BUCKET)
        ? object.name()
        : (bucket.equals(Catalog.UPLOADS) ? "(unfinished upload)" : bucket) + ":" + object.name();
  }

  /**
   * The paths of the files with unrecoverable foreign blocks. A block whose owner has deleted or
   * changed the file is no loss, and is left out.
   */
  private Set<String> foreignNames(Snapshot snapshot) throws IOException {
    Set<String> names = new TreeSet<>();
    for (Map.Entry<Long, Set<Cell>> group : unrecoverable.entrySet()) {
      Map<Cell, Block> blocks =
          snapshot
              .catalog()
              .findGroup(group.getKey())
              .map(entry -> entry.group().blocks())
              .orElse(new TreeMap<>());
      for (Cell cell : group.getValue()) {
        ForeignId foreign = blocks.containsKey(cell) ? blocks.get(cell).foreign() : null;
        if (foreign != null && snapshot.io().foreignBlocks().holders(foreign).isPresent()) {
          snapshot.nodes().foreign().pathOf(snapshot.catalog(), foreign).ifPresent(names::add);
        }
      }
    }
    return names;
  }

  /**
   * The ids of the groups that have blocks beyond repair, but whose live bytes can all still be
   * read.
   */
  public Set<Long> salvageable(Snapshot snapshot) throws IOException {
    Set<Long> groups = new TreeSet<>(unrecoverable.keySet());
    for (long group : unrecoverable.keySet()) {
      for (SecondaryIndex.Owner owner : snapshot.catalog().secondaryIndex().ownersOf(group)) {
        if (groups.contains(group) && isHit(snapshot, owner, true)) {
          groups.remove(group);
        }
      }
    }
    return groups;
  }

  private boolean isHit(Snapshot snapshot, SecondaryIndex.Owner owner, boolean tryReading)
      throws IOException {
    for (Span span : owner.spans()) {
      if (isHit(snapshot, span, tryReading)) {
        return true;
      }
    }
    return false;
  }

  private boolean isHit(Snapshot snapshot, Span span, boolean tryReading) throws IOException {
    Set<Cell> cells = unrecoverable.getOrDefault(span.group(), Set.of());
    GroupEntry entry = snapshot.catalog().group(span.group());
    return span.pieces(entry).stream().anyMatch(piece -> cells.contains(piece.cell()))
        && !(tryReading && isReadable(new SpanContent(snapshot.io(), entry, span)));
  }

  private static boolean isReadable(Content content) throws IOException {
    byte[] scratch = new byte[(int) Math.min(PROBE_BYTES, content.size())];
    try {
      for (long at = 0; at < content.size(); at += scratch.length) {
        content.read(
            at, ByteBuffer.wrap(scratch, 0, (int) Math.min(scratch.length, content.size() - at)));
      }
      return true;
    } catch (StoreException.DataLoss e) {
      return false;
    }
  }
}
