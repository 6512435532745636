package io.coreraid.store.internal.health;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.store.internal.catalog.FileUsage;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.nodes.ForeignFiles;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Goes round a store a few files at a time, to notice those that have gone. On a cluster it goes
 * round the groups, since blocks can also move there, and asks the cluster what it has lost. Not
 * thread-safe.
 */
final class Patrol {
  private static final int FILES = 128;
  private static final int HURRIED_FILES = 4096;
  private static final int GROUPS = 32;
  private static final int HURRIED_GROUPS = 1024;

  /** The position on one node. After a loss it {@code hurries} through a whole round. */
  private static final class Round {
    String after = "";
    @Nullable Instant begun;
    @Nullable Instant lastBegun;
    int hurries;

    /** The files that this round and the last one found missing or short. */
    Set<String> missing = new HashSet<>();

    Set<String> missingBefore = Set.of();
  }

  private final Map<Integer, Round> rounds = new HashMap<>();
  private final boolean hurried;
  private long nextGroup;

  /**
   * On a cluster, the rounds that go faster because a node has gone, whose foreign blocks no index
   * lists.
   */
  private int fastRounds;

  private Set<Integer> online = Set.of();
  private Map<String, Integer> reported = Map.of();

  /** A patrol that is {@code hurried} makes its first round as fast as it can. */
  Patrol(boolean hurried) {
    this.hurried = hurried;
  }

  /** Returns the groups that should be looked at. */
  Set<Long> advance(Snapshot snapshot) throws IOException {
    if (snapshot.nodes().isCluster()) {
      return advanceOnCluster(snapshot);
    }
    Set<Long> suspects = new HashSet<>();
    boolean hurrying = isHurrying();
    rounds.keySet().retainAll(snapshot.nodes().online().keySet());
    for (NodeFile file : missingFiles(snapshot)) {
      suspects.addAll(snapshot.index().fileUsage().groupsIn(file));
      Round round = roundOf(file.node());
      boolean news = round.missing.add(file.path()) && !round.missingBefore.contains(file.path());
      if (news && !hurried && !hurrying) {
        // What has deleted one file may have deleted many: finish this round, and make another.
        round.hurries = 2;
      }
    }
    return suspects;
  }

  private Set<Long> advanceOnCluster(Snapshot snapshot) throws IOException {
    if (!snapshot.nodes().online().keySet().containsAll(online)) {
      fastRounds = nextGroup == 0 ? 1 : 2;
    }
    online = snapshot.nodes().online().keySet();
    int limit = hurried || fastRounds > 0 ? HURRIED_GROUPS : GROUPS;
    Set<Long> suspects = new HashSet<>();
    snapshot.catalog().forEachGroupFrom(nextGroup, limit, entry -> suspects.add(entry.id()));
    nextGroup = suspects.size() < limit ? 0 : Collections.max(suspects) + 1;
    fastRounds -= nextGroup == 0 && fastRounds > 0 ? 1 : 0;
    step(snapshot, roundOf(Block.FOREIGN_NODE), nextGroup == 0);

    ForeignFiles cluster = snapshot.nodes().foreign();
    Map<String, Integer> damaged = hurried ? Map.of() : cluster.damagedFiles();
    for (Map.Entry<String, Integer> file : damaged.entrySet()) {
      if (!file.getValue().equals(reported.get(file.getKey()))) {
        suspects.addAll(
            cluster.groupsIn(snapshot.catalog(), snapshot.index().fileUsage(), file.getKey()));
      }
    }
    reported = damaged;
    return suspects;
  }

  boolean isHurrying() {
    return rounds.values().stream().anyMatch(round -> round.hurries > 0);
  }

  /** Whether the last call finished a round of the groups. */
  boolean hasSeenAllGroups() {
    return nextGroup == 0;
  }

  /** Every file has been looked for since this time; null before the first round ends. */
  @Nullable Instant checkedSince() {
    List<Instant> times =
        rounds.values().stream().map(round -> round.lastBegun).filter(Objects::nonNull).toList();
    return times.isEmpty() || times.size() < rounds.size() ? null : Collections.min(times);
  }

  /** Looks for the next files of all the nodes at once. */
  private List<NodeFile> missingFiles(Snapshot snapshot) throws IOException {
    List<NodeFile> missing = new ArrayList<>();
    boolean hurrying = isHurrying();
    try (Pipeline<List<NodeFile>> nodes =
        new Pipeline<>(snapshot.environment().executor(), Pipeline.DISK_WINDOW, missing::addAll)) {
      for (Map.Entry<Integer, Node> node : snapshot.nodes().online().entrySet()) {
        Round round = roundOf(node.getKey());
        if (round.hurries > 0 || !hurrying) {
          int limit = round.hurries > 0 ? HURRIED_FILES : FILES;
          List<FileUsage.Used> files =
              snapshot.index().fileUsage().filesOn(node.getKey(), round.after, limit);
          round.after = files.size() < limit ? "" : files.get(limit - 1).file().path();
          step(snapshot, round, files.size() < limit);
          nodes.submit(() -> missingOf(node.getValue(), files));
        }
      }
      nodes.finish();
    }
    return missing;
  }

  private static List<NodeFile> missingOf(Node node, List<FileUsage.Used> files) {
    try {
      return node.readInBulk(
          () -> {
            List<NodeFile> missing = new ArrayList<>();
            for (FileUsage.Used used : files) {
              if (node.size(used.file().path()) < used.size()) {
                missing.add(used.file());
              }
            }
            return missing;
          });
    } catch (IOException e) {
      // Looking at each group shows which of them are out of reach.
      return files.stream().map(FileUsage.Used::file).toList();
    }
  }

  private Round roundOf(int node) {
    return rounds.computeIfAbsent(
        node,
        id -> {
          Round round = new Round();
          round.hurries = hurried ? 1 : 0;
          return round;
        });
  }

  private static void step(Snapshot snapshot, Round round, boolean ends) {
    if (round.begun == null) {
      round.begun = snapshot.environment().clock().instant();
      round.missingBefore = round.missing;
      round.missing = new HashSet<>();
    }
    if (ends) {
      round.lastBegun = round.begun;
      round.begun = null;
      round.hurries = Math.max(0, round.hurries - 1);
    }
  }
}
