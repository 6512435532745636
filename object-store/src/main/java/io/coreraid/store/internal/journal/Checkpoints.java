package io.coreraid.store.internal.journal;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.log.Trailer;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.NodeFiles;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.catalog.Head;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListSet;
import org.jspecify.annotations.Nullable;

/**
 * Writes checkpoints, beside the commits. A checkpoint holds the entries that changed since an
 * earlier one, in key order. A new one is made from the commits in the log, and absorbs the
 * checkpoints before it that are not much larger. So there are few, and an entry is rewritten only
 * a few times.
 *
 * @param beforeNewFile marks a node, so that the next writer deletes what a crash leaves half
 *     written
 * @param giveWay is called often, and may break the work off with an unchecked exception
 */
public record Checkpoints(long store, Fanout nodes, Fanout.Action beforeNewFile, Runnable giveWay) {
  /** Synced in pieces, a checkpoint never keeps the log's syncs waiting long on a shared disk. */
  private static final long SYNC_BYTES = 4 << 20;

  /** A checkpoint that is smaller is always absorbed. */
  private static final long SMALL_BYTES = 64 << 10;

  /** Entries in key order; null after the last. */
  private interface Cursor {
    @Nullable Entry next() throws IOException;
  }

  /** For a store that is being made, of which a crash leaves nothing to keep. */
  public Checkpoints(long store, Fanout nodes) {
    this(store, nodes, (id, node) -> {}, () -> {});
  }

  /** Whether each of the keepers that has not failed has a checkpoint at or past a commit. */
  public boolean cover(long sequence, Collection<Integer> keepers) {
    return nodes.nodes(keepers).values().stream()
        .allMatch(
            node ->
                new JournalCopy(node, store)
                    .files().stream().anyMatch(link -> link.to() >= sequence));
  }

  /**
   * Gives each keeper checkpoints that reach the head, and deletes all others. Returns false if the
   * keepers' journals are too damaged for that, or of format 1; {@link #rewrite} then serves.
   */
  public boolean extend(Head head, Collection<Integer> keepers) throws IOException {
    Replay replay = new Replay(store, nodes.nodes(keepers).values());
    try {
      List<Replay.Found> chain = replay.chainTo(head, link -> true);
      if (chain.stream()
          .anyMatch(found -> !found.link().isCheckpoint() && found.link().batch() == null)) {
        return false;
      }
      int kept = (int) chain.stream().takeWhile(found -> found.link().isCheckpoint()).count();
      long bytes = 0;
      for (Replay.Found found : chain.subList(kept, chain.size())) {
        bytes += size(found.link());
      }
      while (bytes > 0
          && kept > 0
          && size(chain.get(kept - 1).link()) <= Math.max(SMALL_BYTES, 2 * bytes)) {
        bytes += size(chain.get(--kept).link());
      }
      Set<String> names = new HashSet<>();
      for (Replay.Found found : chain.subList(0, kept)) {
        names.add(copyToAll(replay, found, keepers));
      }
      if (kept < chain.size()) {
        names.add(merge(replay, chain.subList(kept, chain.size()), head, keepers));
      }
      deleteAllBut(names, keepers);
      return true;
    } catch (StoreException.DataLoss
        | StoreException.Corrupt
        | EOFException
        | NoSuchFileException e) {
      return false;
    }
  }

  /** Gives each keeper one checkpoint of the whole catalog, and deletes all others. */
  public void rewrite(Head head, Entry.Source entries, Collection<Integer> keepers)
      throws IOException {
    Stamp stamp = new Stamp(store, head.sequence(), head.id(), 0, 0, head.keepers(), Map.of());
    deleteAllBut(Set.of(write(stamp, entries, keepers)), keepers);
  }

  private static long size(Link link) throws IOException {
    Trailer batch = link.batch();
    return batch != null ? batch.recordBytes() : link.node().size(link.name());
  }

  private String copyToAll(Replay replay, Replay.Found found, Collection<Integer> keepers)
      throws IOException {
    Set<Integer> lacking = new ConcurrentSkipListSet<>();
    nodes.on(
        keepers,
        (id, node) -> lacking.addAll(node.size(found.link().name()) < 0 ? Set.of(id) : Set.of()));
    if (!lacking.isEmpty()) {
      write(found.stamp(), replay.whole(found, giveWay)::read, lacking);
    }
    return found.link().name();
  }

  /** Writes one checkpoint in the place of the last links of a chain, and returns its name. */
  private String merge(
      Replay replay, List<Replay.Found> links, Head head, Collection<Integer> keepers)
      throws IOException {
    Stamp first = links.get(0).stamp();
    List<JournalFormat.Reader> readers = new ArrayList<>();
    try {
      List<Cursor> oldestFirst = new ArrayList<>();
      NavigableMap<byte[], Entry> recent = new TreeMap<>(Arrays::compareUnsigned);
      for (Replay.Found found : links) {
        Link link = replay.whole(found, giveWay);
        if (link.isCheckpoint() && recent.isEmpty()) {
          readers.add(link.open());
          oldestFirst.add(readers.get(readers.size() - 1)::next);
        } else {
          link.read(entry -> recent.put(entry.key(), entry));
        }
      }
      oldestFirst.add(() -> recent.isEmpty() ? null : recent.pollFirstEntry().getValue());
      return write(
          new Stamp(
              store,
              head.sequence(),
              head.id(),
              first.from(),
              first.parent(),
              head.keepers(),
              Map.of()),
          receiver -> interleave(oldestFirst, first.from() > 0, receiver),
          keepers);
    } finally {
      for (JournalFormat.Reader reader : readers) {
        reader.close();
      }
    }
  }

  /** Gives the newest entry for each key, in key order. */
  private static void interleave(
      List<Cursor> oldestFirst, boolean withRemovals, Pipeline.Receiver<Entry> receiver)
      throws IOException {
    SortedMap<Integer, Entry> fronts = new TreeMap<>();
    byte[] last = null;
    while (true) {
      Entry least = null;
      for (int i = 0; i < oldestFirst.size(); i++) {
        Entry front = fronts.get(i);
        if (last == null || (front != null && Arrays.equals(front.key(), last))) {
          Entry next = oldestFirst.get(i).next();
          front = fronts.compute(i, (same, old) -> next);
        }
        if (front != null
            && (least == null || Arrays.compareUnsigned(front.key(), least.key()) <= 0)) {
          least = front;
        }
      }
      if (least == null) {
        return;
      }
      if (withRemovals || least.value().length > 0) {
        receiver.accept(least);
      }
      last = least.key();
    }
  }

  private String write(Stamp stamp, Entry.Source entries, Collection<Integer> targets)
      throws IOException {
    String name = JournalCopy.nameOf(stamp);
    Map<Integer, Node.Output> outputs = new ConcurrentHashMap<>();
    try {
      nodes.on(targets, beforeNewFile);
      nodes.on(targets, (id, node) -> outputs.put(id, NodeFiles.begin(node, name)));
      long[] unsynced = {0};
      JournalFormat.write(
          stamp,
          entries,
          nodes.dataKey(),
          frame -> {
            giveWay.run();
            unsynced[0] = unsynced[0] >= SYNC_BYTES ? 0 : unsynced[0] + frame.length;
            nodes.on(
                targets,
                (id, node) -> {
                  Node.Output output = requireNonNull(outputs.get(id));
                  output.write(ByteBuffer.wrap(frame));
                  if (unsynced[0] >= SYNC_BYTES && node.isLocal()) {
                    output.sync();
                  }
                });
          });
      nodes.on(
          targets,
          (id, node) -> {
            try (Node.Output output = requireNonNull(outputs.remove(id))) {
              output.sync();
            }
            NodeFiles.complete(node, name);
          });
      return name;
    } finally {
      outputs.values().forEach(Checkpoints::discard);
      nodes.on(outputs.keySet(), (id, node) -> node.delete(name + NodeFiles.PARTIAL));
    }
  }

  private void deleteAllBut(Set<String> names, Collection<Integer> keepers) throws IOException {
    nodes.on(
        keepers,
        (id, node) -> new JournalCopy(node, store).deleteIf(name -> !names.contains(name)));
  }

  /** Deletes the checkpoints of nodes that are no keepers, or no longer. */
  public void deleteOutside(Collection<Integer> keepers) throws IOException {
    Set<Integer> others = new TreeSet<>(nodes.nodes().keySet());
    others.removeAll(keepers);
    deleteAllBut(Set.of(), others);
  }

  private static void discard(Node.Output output) {
    try {
      output.close();
    } catch (IOException e) {
      // The file never gets its name, and the next checkpoint deletes it.
    }
  }
}
