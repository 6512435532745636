package io.coreraid.store.internal.journal;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.catalog.Head;
import io.coreraid.store.internal.catalog.Index;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Brings an index up to the newest commit on the nodes. It follows parent ids back from there, and
 * takes each link from any node that has it whole, so a stale or damaged copy does no harm.
 */
public final class Replay {
  /** A link, and its stamp. */
  public record Found(Link link, Stamp stamp) {}

  private final long store;
  private final Collection<Node> nodes;
  private final Map<Node, Long> newest = new LinkedHashMap<>();

  /** The links by the sequence number that they lead to. */
  private final NavigableMap<Long, List<Link>> links = new TreeMap<>();

  /** The logs have been read for the commits after this one. */
  private long scanned = Long.MAX_VALUE;

  public Replay(long store, Collection<Node> nodes) throws IOException {
    this.store = store;
    this.nodes = nodes;
    for (Node node : nodes) {
      JournalCopy copy = new JournalCopy(node, store);
      newest.put(node, copy.newest());
      copy.files().forEach(this::add);
    }
  }

  /** The highest sequence number of which any node has a trace, or 0. */
  public long newest() {
    return newest.values().stream().mapToLong(Long::longValue).max().orElse(0);
  }

  /** The keepers as of the newest commit that can be read; empty if all members are. */
  public List<Integer> newestKeepers() throws IOException {
    scanAfter(newest() - 2);
    for (long sequence : links.descendingKeySet()) {
      Found found = find(sequence, link -> true, stamp -> true, link -> true);
      if (found != null) {
        return found.stamp.keepers();
      }
    }
    return List.of();
  }

  /**
   * Refuses to go on if most keepers lack a commit that most of them once held. They were then
   * restored from a backup, and going on would sweep one history away for the other.
   *
   * @param keepers empty if all the {@code members} are
   */
  public void requireMajorityNotBefore(long sequence, List<Integer> keepers, int members)
      throws IOException {
    int behind = 0;
    for (Map.Entry<Node, Long> copy : newest.entrySet()) {
      if (copy.getValue() > 0
          && copy.getValue() < sequence
          && (keepers.isEmpty() || idOf(copy.getKey()).filter(keepers::contains).isPresent())) {
        behind++;
      }
    }
    if (behind > (keepers.isEmpty() ? members : keepers.size()) / 2) {
      throw forked(
          nodes.stream().filter(node -> newest.getOrDefault(node, 0L) >= sequence).toList());
    }
  }

  /**
   * Applies what the index lacks, in one step, and says whether there was anything. An adopted head
   * that proves to have been cut short is undone.
   *
   * @param head null if the index is empty
   */
  public boolean into(Index index, @Nullable Head head) throws IOException {
    Found tip = tip(head);
    if (tip == null) {
      return false;
    }
    List<Found> chain;
    try {
      chain = chain(tip.stamp.head(true), head, Link::isWhole);
    } catch (StoreException.DataLoss e) {
      // The commits after the head have been reclaimed, and a checkpoint has replaced them.
      chain = chainTo(tip.stamp.head(true), Link::isWhole);
    }
    if (chain.get(0).stamp.from() == 0) {
      index.replace(tip.stamp.head(true), entriesOf(chain));
    } else {
      index.apply(tip.stamp.head(true), entriesOf(chain), () -> true);
    }
    return true;
  }

  /**
   * Call this before an index that has been replayed is used. If the index got ahead of the disks,
   * a power loss would leave it on a commit that is gone.
   */
  public void syncLogs() {
    for (Node node : nodes) {
      try {
        new JournalCopy(node, store).sync();
      } catch (IOException e) {
        // A node that takes no writes can still be read. Settling the store drops it.
      }
    }
  }

  /** Every entry of the oldest checkpoint, and then those of each later link. */
  public Entry.Source entries() throws IOException {
    return entriesOf(chainTo(requireNonNull(tip(null)).stamp.head(true), Link::isWhole));
  }

  /** A whole copy of the head's own commit; empty if there is none, or a checkpoint has it. */
  public Optional<Found> commitOf(Head head) throws IOException {
    scanAfter(head.sequence() - 1);
    return Optional.ofNullable(
            find(head.sequence(), link -> true, stamp -> stamp.id() == head.id(), Link::isWhole))
        .filter(found -> found.link.batch() != null);
  }

  /** The fewest links from nothing to a commit, oldest first, each a copy that is {@code sound}. */
  List<Found> chainTo(Head head, Predicate<Link> sound) throws IOException {
    return chain(head, null, sound);
  }

  /** A whole copy of a link, from whichever node has one. */
  Link whole(Found some, Runnable giveWay) throws IOException {
    Found found =
        find(
            some.stamp.sequence(),
            link -> true,
            some.stamp::equals,
            link -> link.isWhole(entry -> giveWay.run()));
    if (found == null) {
      throw unreadable(some.stamp.sequence());
    }
    return found.link;
  }

  /** The links to a commit, from {@code start} or else from nothing. */
  private List<Found> chain(Head end, @Nullable Head start, Predicate<Link> sound)
      throws IOException {
    Deque<Found> chain = new ArrayDeque<>();
    long floor = start == null ? 0 : start.sequence();
    long sequence = end.sequence();
    long id = end.id();
    while (sequence > 0 && (start == null || sequence != floor || id != start.id())) {
      if (start != null && sequence <= floor && start.adopted()) {
        throw unreadable(sequence);
      }
      if (start != null && sequence <= floor) {
        // A commit that counted is an ancestor of every later one, unless history has forked.
        throw forked(List.of(requireNonNull(chain.peekLast()).link.node()));
      }
      Found found = linkTo(sequence, id, floor, sound);
      chain.addFirst(found);
      sequence = found.stamp.from();
      id = found.stamp.parent();
    }
    return List.copyOf(chain);
  }

  /** The longest link to a commit that does not reach back past {@code floor}. */
  private Found linkTo(long sequence, long id, long floor, Predicate<Link> sound)
      throws IOException {
    Predicate<Stamp> wanted = stamp -> stamp.id() == id;
    Found found = find(sequence, link -> link.from() >= floor, wanted, sound);
    if (found == null) {
      // The logs are read only as far back as the next checkpoint, unless that is of no use.
      scanAfter(
          links.headMap(sequence).values().stream()
              .flatMap(List::stream)
              .filter(link -> link.batch() == null)
              .mapToLong(Link::to)
              .max()
              .orElse(0));
      found = find(sequence, link -> link.from() >= floor, wanted, sound);
    }

    if (found == null) {
      throw unreadable(sequence);
    }
    return found;
  }

  /** The newest commit that stands; null if that is the head. */
  private @Nullable Found tip(@Nullable Head head) throws IOException {
    long begun = 0;
    for (Node node : nodes) {
      begun = Math.max(begun, new JournalCopy(node, store).newestSound());
    }
    Found tip = tip(head, begun);
    // No commit is begun until the one before it counts, though only its keepers can show that one.
    if ((tip != null ? tip.stamp.sequence() : requireNonNull(head).sequence()) < begun - 1) {
      throw unreadable(begun - 1);
    }
    return tip;
  }

  private @Nullable Found tip(@Nullable Head head, long begun) throws IOException {
    long floor = head == null ? 0 : head.sequence() - (head.adopted() ? 1 : 0);
    for (long sequence = newest(); sequence > floor; sequence = before(sequence)) {
      scanAfter(sequence - 1);
      Set<Long> dropped = new HashSet<>();
      // A commit whose child was begun has durable extents, unless that is the child of a rival.
      Found found = standing(sequence, head, sequence >= begun || hasRivals(sequence), dropped);
      if (found != null) {
        return head != null && found.stamp.id() == head.id() ? null : found;
      }
      if (dropped.isEmpty()) {
        requireNotAcknowledged(sequence);
      } else if (head != null && dropped.contains(head.id())) {
        floor = 0;
      }
    }
    if (floor == 0) {
      throw new StoreException.DataLoss(
          "none of these nodes holds a readable journal; name more nodes");
    }
    return null;
  }

  private boolean hasRivals(long sequence) throws IOException {
    Set<Long> ids = new HashSet<>();
    for (Link link : links.getOrDefault(sequence, List.of())) {
      link.stamp(store).ifPresent(stamp -> ids.add(stamp.id()));
    }
    return ids.size() > 1;
  }

  /** The next lower sequence number that any link leads to, or 0. */
  private long before(long sequence) throws IOException {
    scanAfter(sequence - 2);
    if (!links.containsKey(sequence - 1)) {
      scanAfter(0);
    }
    return Objects.requireNonNullElse(links.lowerKey(sequence), 0L);
  }

  /**
   * A whole link to a sequence number, the head's if there is a choice. Commits that the {@link
   * TailCheck} drops are passed over, and their ids added to {@code dropped}.
   */
  private @Nullable Found standing(
      long sequence, @Nullable Head head, boolean check, Set<Long> dropped) throws IOException {
    while (true) {
      Predicate<Stamp> left = stamp -> !dropped.contains(stamp.id());
      Found found =
          find(
              sequence,
              link -> true,
              left.and(stamp -> head != null && stamp.id() == head.id()),
              Link::isWhole);
      found = found != null ? found : find(sequence, link -> true, left, Link::isWhole);
      if (found == null || !check || !TailCheck.of(found, byId()).cutShort()) {
        return found;
      }
      dropped.add(found.stamp.id());
    }
  }

  /**
   * What most keepers wrote in full may have been acknowledged, and is not passed over in silence.
   */
  private void requireNotAcknowledged(long sequence) throws IOException {
    Set<Node> rotten = new HashSet<>();
    links.getOrDefault(sequence, List.of()).stream()
        .filter(link -> !link.isTorn())
        .forEach(link -> rotten.add(link.node()));
    List<Node> keepers =
        nodes.stream().filter(node -> !new JournalCopy(node, store).files().isEmpty()).toList();
    for (Node node : keepers) {
      if (newest.getOrDefault(node, 0L) == sequence && new JournalCopy(node, store).endsInRot()) {
        rotten.add(node);
      }
    }
    if (rotten.size() > keepers.size() / 2) {
      throw unreadable(sequence);
    }
  }

  /**
   * Of the links to a sequence number that pass all three tests, the one that reaches back
   * furthest.
   */
  private @Nullable Found find(
      long sequence, Predicate<Link> eligible, Predicate<Stamp> wanted, Predicate<Link> sound)
      throws StoreException {
    List<Link> candidates = new ArrayList<>(links.getOrDefault(sequence, List.of()));
    candidates.sort(
        Comparator.comparingLong(Link::from).thenComparing(link -> link.batch() != null));
    for (Link link : candidates) {
      Stamp stamp = eligible.test(link) ? link.stamp(store).orElse(null) : null;
      if (stamp != null && wanted.test(stamp) && sound.test(link)) {
        return new Found(link, stamp);
      }
    }
    return null;
  }

  private void scanAfter(long sequence) throws IOException {
    if (sequence < scanned) {
      for (Node node : nodes) {
        new JournalCopy(node, store)
            .commitsAfter(sequence).stream()
                .filter(link -> link.to() <= scanned)
                .forEach(this::add);
      }
      scanned = sequence;
    }
  }

  private void add(Link link) {
    links.computeIfAbsent(link.to(), key -> new ArrayList<>()).add(link);
  }

  /** The nodes by id. Of a replaced disk and its replacement, the one that is further on counts. */
  private Map<Integer, Node> byId() {
    Map<Integer, Node> byId = new TreeMap<>();
    nodes.stream()
        .sorted(Comparator.comparingLong(node -> newest.getOrDefault(node, 0L)))
        .forEach(node -> idOf(node).ifPresent(id -> byId.put(id, node)));
    return byId;
  }

  private static Optional<Integer> idOf(Node node) {
    try {
      return Label.read(node).map(Label::node);
    } catch (IOException e) {
      // The node has just gone offline.
      return Optional.empty();
    }
  }

  private static Entry.Source entriesOf(List<Found> chain) {
    return receiver -> {
      for (Found found : chain) {
        found.link.read(receiver);
      }
    };
  }

  private static StoreException forked(Collection<Node> later) {
    List<String> names = later.stream().map(Node::location).distinct().toList();
    return new StoreException.Refused(
        "most nodes are older than "
            + (names.isEmpty() ? "the catalog" : String.join(", ", names))
            + ", as after a restore from a backup; to go on from the older nodes, empty or unmount"
            + " any newer ones, delete catalog.db and run 'coreraid recover'");
  }

  private static StoreException unreadable(long sequence) {
    return new StoreException.DataLoss(
        "commit "
            + sequence
            + " of the journal is damaged or missing on every node in reach; bring more nodes"
            + " online");
  }
}
