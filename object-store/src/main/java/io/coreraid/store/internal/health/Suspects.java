package io.coreraid.store.internal.health;

import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.store.internal.catalog.GroupQueues;
import io.coreraid.store.internal.catalog.LocalState;
import io.coreraid.store.internal.catalog.SecondaryIndex;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Notices which groups' health may have changed since it was last asked, without reading any group.
 * Not thread-safe.
 */
final class Suspects {
  private static final int PAGE_GROUPS = 4096;

  private Set<Integer> offline = Set.of();
  private Set<Integer> writable = Set.of();
  private Set<ExtentId> damage = Set.of();
  private long damageEdits = -1;
  private long sequence = -1;

  /**
   * Adds groups to {@code suspects}. The {@code known} ones had damage when they were last looked
   * at.
   */
  void collect(Snapshot snapshot, Set<Integer> nowWritable, Set<Long> known, Set<Long> suspects)
      throws IOException {
    SecondaryIndex index = snapshot.catalog().secondaryIndex();
    Set<Integer> nowOffline = new HashSet<>();
    for (NodeSet.Member member : snapshot.nodes().members()) {
      if (!snapshot.nodes().online().containsKey(member.id())
          && nowOffline.add(member.id())
          && !offline.contains(member.id())) {
        suspects.addAll(index.groupsOn(member.id(), 0, Integer.MAX_VALUE));
      }
    }
    if (!nowOffline.equals(offline) || !nowWritable.equals(writable)) {
      suspects.addAll(known);
    }
    offline = nowOffline;
    writable = Set.copyOf(nowWritable);
    collectDamage(snapshot.localState(), suspects);
    long head = snapshot.index().head().sequence();
    if (head != sequence) {
      index.owingGroups().stream().filter(group -> !known.contains(group)).forEach(suspects::add);
      collectChanged(snapshot.queues(), known, suspects);
      sequence = head;
    }
  }

  private void collectDamage(LocalState state, Set<Long> suspects) throws IOException {
    long edits = state.mark(LocalState.Mark.DAMAGE_EDITS);
    if (edits != damageEdits) {
      Set<ExtentId> before = damage;
      Set<ExtentId> now = state.damage();
      Stream.concat(before.stream(), now.stream())
          .filter(block -> before.contains(block) != now.contains(block))
          .forEach(block -> suspects.add(block.group()));
      damage = now;
      damageEdits = edits;
    }
  }

  private void collectChanged(GroupQueues queues, Set<Long> known, Set<Long> suspects)
      throws IOException {
    GroupQueues.Place after = new GroupQueues.Place(sequence, Long.MAX_VALUE);
    for (boolean more = !known.isEmpty(); more; ) {
      List<GroupQueues.Place> page = queues.changedBefore(Long.MAX_VALUE, after, PAGE_GROUPS);
      page.stream().map(GroupQueues.Place::group).filter(known::contains).forEach(suspects::add);
      more = page.size() == PAGE_GROUPS;
      after = more ? page.get(PAGE_GROUPS - 1) : after;
    }
  }
}
