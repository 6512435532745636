package io.coreraid.store.internal.journal;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.catalog.Head;
import io.coreraid.store.internal.catalog.Index;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.Deque;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Brings an index up to the newest commit on the nodes. It follows parent ids back from there, and
 * takes each file from any node that has it whole, so a stale or damaged copy does no harm.
 */
public final class Replay {
  private record Found(Node node, String name, Stamp stamp) {}

  /** {@code whole} if it starts with a checkpoint. */
  private record Chain(Stamp tip, Entry.Source entries, boolean whole) {}

  private final long store;
  private final Collection<Node> nodes;

  /** For each sequence number, the nodes that have a file for it. */
  private final NavigableMap<Long, Set<Node>> holders = new TreeMap<>();

  public Replay(long store, Collection<Node> nodes) {
    this.store = store;
    this.nodes = nodes;
    for (Node node : nodes) {
      for (String directory : List.of(JournalCopy.CHECKPOINTS, JournalCopy.COMMITS)) {
        for (long sequence : new JournalCopy(node).sequences(directory)) {
          holders.computeIfAbsent(sequence, key -> new LinkedHashSet<>()).add(node);
        }
      }
    }
  }

  /**
   * Refuses to go on if most of a store's members lack a commit that most of them once held. They
   * were then restored from a backup, and going on would sweep one history away for the other.
   */
  public void requireMajorityNotBefore(long sequence, int members) throws StoreException {
    Set<Node> behind = new HashSet<>();
    holders.headMap(sequence).values().forEach(behind::addAll);
    holders.tailMap(sequence).values().forEach(behind::removeAll);
    if (behind.size() > members / 2) {
      throw forked(holders.tailMap(sequence).values().stream().flatMap(Set::stream).toList());
    }
  }

  private static StoreException forked(Collection<Node> later) {
    List<String> names = later.stream().map(Node::location).distinct().toList();
    return new StoreException.Refused(
        "most nodes are older than "
            + (names.isEmpty() ? "the catalog" : String.join(", ", names))
            + ", as after a restore from a backup; to go on from the older nodes, empty or unmount"
            + " any newer ones, delete catalog.db and run 'coreraid recover'");
  }

  /** The highest sequence number that any node has a file for, or 0. */
  public long newest() {
    return holders.isEmpty() ? 0 : holders.lastKey();
  }

  /**
   * Applies what the index lacks, in one step, and says whether there was anything.
   *
   * @param head null if the index is empty
   */
  public boolean into(Index index, @Nullable Head head) throws IOException {
    Chain chain = chain(head);
    if (chain == null) {
      return false;
    }
    // The weight of the journal is not known, so it is made to call for a checkpoint.
    Head adopted = new Head(chain.tip.sequence(), chain.tip.id(), true, 0, Integer.MAX_VALUE);
    if (chain.whole) {
      index.replace(adopted, chain.entries);
    } else {
      index.apply(adopted, chain.entries, () -> true);
    }
    return true;
  }

  /** Every entry of the newest checkpoint, and then those of each later commit. */
  public Entry.Source entries() throws IOException {
    return requireNonNull(chain(null)).entries;
  }

  /** Null if there is nothing past the head. */
  private @Nullable Chain chain(@Nullable Head head) throws IOException {
    Found tip = tip(head == null ? 0 : head.sequence());
    if (tip == null) {
      if (head == null) {
        throw new StoreException.DataLoss(
            "none of these nodes holds a readable journal; name more nodes");
      }
      return null;
    }
    Deque<Found> chain = new ArrayDeque<>();
    Found checkpoint = null;
    long sequence = tip.stamp.sequence();
    long id = tip.stamp.id();
    while (head == null || sequence != head.sequence() || id != head.id()) {
      if (head != null && sequence == head.sequence() && !head.adopted()) {
        // A commit that counted is an ancestor of every later one, unless history has forked.
        throw forked(List.of(tip.node));
      }
      long wanted = id;
      checkpoint = find(JournalCopy.CHECKPOINTS, sequence, stamp -> stamp.id() == wanted);
      if (checkpoint != null) {
        break;
      }
      Found commit = find(JournalCopy.COMMITS, sequence, stamp -> stamp.id() == wanted);
      if (commit == null) {
        throw unreadable(sequence);
      }
      chain.addFirst(commit);
      id = commit.stamp.parent();
      sequence--;
    }
    if (checkpoint != null) {
      chain.addFirst(checkpoint);
    }
    Entry.Source entries =
        receiver -> {
          for (Found file : chain) {
            JournalFormat.read(file.node, file.name, receiver);
          }
        };
    return new Chain(tip.stamp, entries, checkpoint != null);
  }

  private @Nullable Found tip(long after) throws StoreException {
    for (Map.Entry<Long, Set<Node>> entry :
        holders.tailMap(after, false).descendingMap().entrySet()) {
      for (String directory : List.of(JournalCopy.COMMITS, JournalCopy.CHECKPOINTS)) {
        Found found = find(directory, entry.getKey(), stamp -> true);
        if (found != null) {
          return found;
        }
      }
      // What most nodes hold may have been acknowledged, and must not be passed over in silence.
      if (entry.getValue().size() > nodes.size() / 2) {
        throw unreadable(entry.getKey());
      }
    }
    return null;
  }

  private @Nullable Found find(String directory, long sequence, Predicate<Stamp> wanted)
      throws StoreException {
    String name = JournalCopy.name(directory, sequence);
    for (Node node : holders.getOrDefault(sequence, Set.of())) {
      Stamp stamp = JournalFormat.check(node, name).orElse(null);
      if (stamp != null
          && stamp.store() == store
          && stamp.sequence() == sequence
          && wanted.test(stamp)) {
        return new Found(node, name, stamp);
      }
    }
    return null;
  }

  private static StoreException unreadable(long sequence) {
    return new StoreException.DataLoss(
        "commit "
            + sequence
            + " of the journal is damaged or missing on every node in reach; bring more nodes"
            + " online");
  }
}
