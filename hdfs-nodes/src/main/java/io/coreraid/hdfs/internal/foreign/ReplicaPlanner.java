package io.coreraid.hdfs.internal.foreign;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.codec.model.Cell;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.SortedSet;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Chooses DataNodes for the replicas of a group's foreign blocks. Parity never moves, and foreign
 * blocks move only where they must. It does no I/O, but planning applies the moves to the planner's
 * own picture of the layout. Not thread-safe.
 */
public final class ReplicaPlanner {
  /** The move of one replica between two DataNodes, which are given by their identities. */
  public record Move(Cell cell, String from, String to) {}

  private final Group group;
  private final Map<Cell, List<String>> holders = new TreeMap<>();
  private final Map<Cell, List<String>> before;
  private final Map<Cell, Set<String>> barred = new TreeMap<>();
  private final Map<String, String> racks;
  private final List<String> candidates;

  /**
   * Starts from the group's present layout.
   *
   * @param holders the DataNodes with a sound replica of each block
   * @param barred for each block that may be placed, the DataNodes that would refuse it
   * @param racks the rack of each DataNode that takes blocks
   */
  public ReplicaPlanner(
      Group group,
      Map<Cell, List<String>> holders,
      Map<Cell, Set<String>> barred,
      Map<String, String> racks) {
    this.group = group;
    this.before = Map.copyOf(holders);
    holders.forEach((cell, nodes) -> this.holders.put(cell, new ArrayList<>(nodes)));
    // A replica may go back to where it is, which is no move at all.
    barred.forEach(
        (cell, nodes) ->
            this.barred.put(
                cell,
                nodes.stream()
                    .filter(node -> !holdersOf(cell).contains(node))
                    .collect(Collectors.toSet())));
    this.racks = Map.copyOf(racks);
    candidates = new ArrayList<>(new TreeSet<>(racks.keySet()));
    // The order of preference differs between groups, but is fixed for any one group.
    Collections.shuffle(candidates, new Random(new SplittableRandom(group.id()).nextLong()));
  }

  /** The DataNodes that could take a new replica, the best first. */
  public List<String> placesFor(Cell cell) {
    Map<String, Integer> inRack = new HashMap<>();
    group
        .shape()
        .row(cell.row())
        .forEach(
            mate -> holdersOf(mate).forEach(node -> inRack.merge(rackOf(node), 1, Integer::sum)));
    return candidates.stream()
        .filter(
            node ->
                !holdersOf(cell).contains(node)
                    && !barred.getOrDefault(cell, Set.of()).contains(node))
        .sorted(
            Comparator.<String>comparingInt(node -> clashes(cell, node))
                .thenComparingInt(node -> inRack.getOrDefault(rackOf(node), 0)))
        .toList();
  }

  /**
   * The foreign blocks whose every replica shares its DataNode with another block of the same row
   * or column.
   */
  public List<Cell> crowded() {
    return barred.keySet().stream()
        .filter(
            cell ->
                !holdersOf(cell).isEmpty()
                    && holdersOf(cell).stream().allMatch(node -> clashes(cell, node) > 0))
        .toList();
  }

  /**
   * Plans moves that put the blocks of each row and column on different DataNodes, as far as there
   * are enough DataNodes.
   *
   * @param homes each block's place in the ring, which is a layout with no clash
   */
  public List<Move> planSpread(Function<Cell, String> homes) {
    for (boolean moved = true; moved; ) {
      moved = false;
      for (Cell cell : barred.keySet()) {
        for (String from : List.copyOf(holdersOf(cell))) {
          int now = clashes(cell, from);
          moved |= now > 0 && tryMove(cell, from, to -> clashes(cell, to) < now);
        }
      }
    }
    // With few spare DataNodes no single move may help, so crowded blocks fall back to their homes.
    // The loop ends, because a block that is at home is never moved again.
    if (barred.keySet().stream()
        .allMatch(
            cell ->
                holdersOf(cell).size() == 1
                    && candidates.contains(homes.apply(cell))
                    && !barred.getOrDefault(cell, Set.of()).contains(homes.apply(cell)))) {
      for (Optional<Cell> next = nextCrowdedAwayFromHome(homes);
          next.isPresent();
          next = nextCrowdedAwayFromHome(homes)) {
        Cell cell = next.get();
        if (!tryMove(cell, holdersOf(cell).get(0), to -> clashes(cell, to) == 0)) {
          holdersOf(cell).set(0, homes.apply(cell));
        }
      }
    }
    return moves();
  }

  /**
   * Plans moves that bring one replica of each of these blocks from another tier; empty if one has
   * nowhere to go.
   */
  public Optional<List<Move>> planArrivals(Map<Cell, List<String>> strays) {
    List<Move> moves = new ArrayList<>();
    for (Map.Entry<Cell, List<String>> stray : strays.entrySet()) {
      String to = placesFor(stray.getKey()).stream().findFirst().orElse(null);
      if (to == null) {
        return Optional.empty();
      }
      holdersOf(stray.getKey()).add(to);
      // A DataNode that has the replica on other storage can only move its own.
      moves.add(
          new Move(
              stray.getKey(), stray.getValue().contains(to) ? to : stray.getValue().get(0), to));
    }
    return Optional.of(moves);
  }

  /**
   * Whether the group would survive the loss of any one DataNode, whichever single replica of each
   * block HDFS were to keep.
   */
  public boolean isSafeWithOneReplica() {
    return nodes().stream().allMatch(node -> group.undetermined(heldBy(node)).isEmpty());
  }

  /**
   * Plans moves after which {@link #isSafeWithOneReplica} holds; empty if it finds no such moves.
   */
  public Optional<List<Move>> makeSafeWithOneReplica() {
    for (String from : nodes()) {
      for (Set<Cell> risked = group.undetermined(heldBy(from));
          !risked.isEmpty();
          risked = group.undetermined(heldBy(from))) {
        if (!shed(from, risked)) {
          return Optional.empty();
        }
      }
    }
    return Optional.of(moves());
  }

  private boolean shed(String from, Set<Cell> risked) {
    for (Cell cell : new TreeSet<>(risked)) {
      if (barred.containsKey(cell)
          && tryMove(
              cell,
              from,
              to -> {
                Set<Cell> held = heldBy(to);
                held.add(cell);
                return group.undetermined(held).isEmpty();
              })) {
        return true;
      }
    }
    return false;
  }

  /**
   * Moves a replica to the best DataNode that {@code isBetter} accepts, and returns whether there
   * was one. It never leaves a block in fewer racks, because HDFS would undo that move.
   */
  private boolean tryMove(Cell cell, String from, Predicate<String> isBetter) {
    List<String> nodes = holdersOf(cell);
    Set<String> otherRacks =
        nodes.stream()
            .filter(node -> !node.equals(from))
            .map(this::rackOf)
            .collect(Collectors.toSet());
    Optional<String> to =
        placesFor(cell).stream()
            .filter(node -> otherRacks.contains(rackOf(from)) || !otherRacks.contains(rackOf(node)))
            .filter(isBetter)
            .findFirst();
    to.ifPresent(node -> nodes.set(nodes.indexOf(from), node));
    return to.isPresent();
  }

  private Optional<Cell> nextCrowdedAwayFromHome(Function<Cell, String> homes) {
    return crowded().stream()
        .filter(cell -> !holdersOf(cell).contains(homes.apply(cell)))
        .findFirst();
  }

  private List<Move> moves() {
    List<Move> moves = new ArrayList<>();
    holders.forEach(
        (cell, now) -> {
          List<String> old = before.getOrDefault(cell, now);
          Iterator<String> arrivals = now.stream().filter(node -> !old.contains(node)).iterator();
          old.stream()
              .filter(node -> !now.contains(node))
              .forEach(node -> moves.add(new Move(cell, node, arrivals.next())));
        });
    return moves;
  }

  private int clashes(Cell cell, String node) {
    return (int)
        Stream.concat(
                group.shape().row(cell.row()).stream(),
                group.shape().column(cell.column()).stream())
            .filter(mate -> !mate.equals(cell) && holdersOf(mate).contains(node))
            .count();
  }

  private Set<Cell> heldBy(String node) {
    return holders.keySet().stream()
        .filter(cell -> holdersOf(cell).contains(node))
        .collect(Collectors.toCollection(TreeSet::new));
  }

  private SortedSet<String> nodes() {
    return holders.values().stream()
        .flatMap(List::stream)
        .collect(Collectors.toCollection(TreeSet::new));
  }

  private List<String> holdersOf(Cell cell) {
    return holders.getOrDefault(cell, List.of());
  }

  private String rackOf(String node) {
    return racks.getOrDefault(node, "");
  }
}
