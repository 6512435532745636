package io.coreraid.store.internal.health;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.store.internal.catalog.FileUsage;
import io.coreraid.store.internal.engine.Snapshot;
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
 * round the groups, since blocks can also move there. Not thread-safe.
 */
final class Patrol {
  private static final int FILES = 128;
  private static final int HURRIED_FILES = 4096;
  private static final int GROUPS = 256;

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

  /** A patrol that is {@code hurried} makes its first round as fast as it can. */
  Patrol(boolean hurried) {
    this.hurried = hurried;
  }

  /** Returns the groups that should be looked at. */
  Set<Long> advance(Snapshot snapshot) throws IOException {
    Set<Long> suspects = new HashSet<>();
    if (!snapshot.nodes().keepers().areMembers()) {
      snapshot.catalog().forEachGroupFrom(nextGroup, GROUPS, entry -> suspects.add(entry.id()));
      nextGroup = suspects.size() < GROUPS ? 0 : Collections.max(suspects) + 1;
      step(snapshot, roundOf(Block.FOREIGN_NODE), nextGroup == 0);
      return suspects;
    }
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
