package io.coreraid.store.internal.nodes;

import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.offload.Offload;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.GroupEntry;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A store's nodes as they were found at one moment.
 *
 * @param online the members that can take blocks, by id
 * @param readable the members whose files may be read. On a cluster that can include offline
 *     members, whose files may have copies elsewhere
 * @param offload runs plans on the nodes, if they can
 * @param foreign the files on the nodes that the store protects and does not own
 */
public record NodeSet(
    List<Member> members,
    SortedMap<Integer, Node> online,
    SortedMap<Integer, Node> readable,
    Keepers keepers,
    Offload offload,
    ForeignFiles foreign,
    NodeProvider provider) {
  private static final String USUAL_TIER = "DISK";

  /**
   * A node that the catalog lists, online or not.
   *
   * @param location its directory or its address; the last known, if it is offline
   * @param problem why it is offline; null if it is not
   * @param tier its kind of storage. A group's ring lies within one tier
   * @param inMaintenance whether an operator has said that it will be back
   */
  public record Member(
      int id, String location, @Nullable String problem, String tier, boolean inMaintenance) {
    public Member(int id, String location, @Nullable String problem) {
      this(id, location, problem, USUAL_TIER, false);
    }

    /** The member's directory. Only for a store on directories. */
    public Path path() {
      return Path.of(location);
    }
  }

  /**
   * The nodes that keep the journal.
   *
   * @param ids all the keepers, online or not
   * @param labelled every node with this store's label, including any that an outdated index does
   *     not list
   * @param areMembers true if members keep the journal; false if it is in separate, replicated
   *     storage
   * @param tolerance how many member failures the journal survives
   */
  public record Keepers(
      Set<Integer> ids,
      Map<Integer, Node> online,
      List<Node> labelled,
      boolean areMembers,
      int tolerance) {
    /** The most node failures that a full group of a code survives, and so its journal must. */
    public static int toleranceFor(Shape shape) {
      return shape.m() + 1;
    }

    /**
     * Whose log takes a member's small extents: its own, or else the one of the separate storage.
     */
    public int logOf(int member) {
      return areMembers ? member : ids.iterator().next();
    }

    public int count() {
      return ids.size();
    }

    public int majority() {
      return majorityOf(ids);
    }

    public static int majorityOf(Set<Integer> keepers) {
      return keepers.size() / 2 + 1;
    }
  }

  public NodeSet {
    members = List.copyOf(members);
    online = Collections.unmodifiableSortedMap(online);
    readable = Collections.unmodifiableSortedMap(readable);
  }

  /** Whether the nodes are a cluster's, whose journal is in separate, replicated storage. */
  public boolean isCluster() {
    return !keepers.areMembers;
  }

  /** The nodes that have logs: the online members, or else the journal's own storage. */
  public Map<Integer, Node> withLogs() {
    return keepers.areMembers ? online : keepers.online;
  }

  /**
   * The names by which the catalog may know a file. A segment of the separate storage is one of
   * every member.
   */
  public List<NodeFile> namesOf(NodeFile file) {
    return !keepers.areMembers && keepers.ids.contains(file.node())
        ? members.stream().map(member -> new NodeFile(member.id, file.path())).toList()
        : List.of(file);
  }

  public Optional<Member> member(int id) {
    return members.stream().filter(member -> member.id == id).findAny();
  }

  public String tierOf(int id) {
    return member(id).map(Member::tier).orElse(USUAL_TIER);
  }

  public String tierOf(GroupEntry entry) {
    return tierOf(entry.ring().get(0));
  }

  /** The members of a tier, online or not. */
  public SortedSet<Integer> inTier(String tier) {
    return members.stream()
        .filter(member -> member.tier.equals(tier))
        .map(Member::id)
        .collect(Collectors.toCollection(TreeSet::new));
  }

  /**
   * The tier of the store's own objects: disks if there are enough for the code, or else the one
   * with most members.
   */
  public String mainTier(Shape shape) {
    return inTier(USUAL_TIER).size() >= shape.n()
        ? USUAL_TIER
        : members.stream()
            .map(Member::tier)
            .distinct()
            .max(Comparator.comparingInt(tier -> inTier(tier).size()))
            .orElse(USUAL_TIER);
  }

  /**
   * Whether a group that can lose {@code tolerance} more nodes should wait for a member to come
   * back.
   */
  public boolean isWorthWaitingFor(int id, Shape shape, int tolerance) {
    return tolerance >= Math.min(2, shape.m())
        && member(id).filter(Member::inMaintenance).isPresent();
  }

  /** Whether a member has left a call unanswered for too long, and is worked around. */
  public boolean isHung(Member member) {
    Node node = online.get(member.id);
    return node != null ? node.isHung() : Node.Hung.isDescribedBy(String.valueOf(member.problem));
  }

  /** The member with this id, directory or address. */
  public Member find(String name) throws StoreException {
    String path =
        name.indexOf(0) >= 0 ? name : Path.of(name).toAbsolutePath().normalize().toString();
    return Stream.concat(
            members.stream().filter(member -> name.equals(Integer.toString(member.id))),
            members.stream()
                .filter(member -> member.location.equals(name) || member.location.equals(path)))
        .findFirst()
        .orElseThrow(
            () -> new StoreException.NotFound("no node '" + name + "'; see 'coreraid node ls'"));
  }

  /** A warning if online nodes share a device, and so would fail together. */
  public Optional<String> sharedDeviceWarning() {
    return Optional.of(mostOnOneDevice())
        .filter(count -> count > 1)
        .map(provider::sharedDeviceWarning);
  }

  /** The greatest number of online nodes of one tier that share a device; at least 1. */
  public int mostOnOneDevice() {
    Map<String, Integer> byDevice = new TreeMap<>();
    for (Member member : members) {
      Node node = online.get(member.id);
      try {
        if (node != null) {
          byDevice.merge(member.tier + " " + node.device(), 1, Integer::sum);
        }
      } catch (IOException e) {
        // It has just gone offline, and so shares nothing.
      }
    }
    return byDevice.values().stream().reduce(1, Math::max);
  }
}
