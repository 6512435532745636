package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.store.internal.catalog.GroupEntry;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/**
 * Visits groups a page at a time, each page in a snapshot of its own, so that no snapshot is held
 * for long.
 */
public final class GroupWalk {
  private static final int PAGE_GROUPS = 1024;

  /** Looks at one group. */
  public interface Visitor {
    void visit(Snapshot snapshot, GroupEntry entry) throws IOException;
  }

  private GroupWalk() {}

  /**
   * Visits the groups that exist when it begins. {@code afterPage} runs outside any snapshot, and
   * may change the store.
   */
  public static void all(Snapshots store, Visitor visitor, Pipeline.Task<?> afterPage)
      throws IOException {
    long end = store.query(snapshot -> snapshot.catalog().nextGroupId());
    for (long next = 0; next < end; ) {
      long first = next;
      next =
          store.query(
              snapshot -> {
                List<GroupEntry> page = new ArrayList<>();
                snapshot.catalog().forEachGroupFrom(first, PAGE_GROUPS, page::add);
                for (GroupEntry entry : page) {
                  if (entry.id() < end) {
                    visitor.visit(snapshot, entry);
                  }
                }
                return page.size() < PAGE_GROUPS ? end : page.get(PAGE_GROUPS - 1).id() + 1;
              });
      afterPage.run();
    }
  }

  /** Visits those of some groups that still exist. */
  public static void some(Snapshots store, List<Long> ids, Visitor visitor) throws IOException {
    for (int from = 0; from < ids.size(); from += PAGE_GROUPS) {
      List<Long> page = ids.subList(from, Math.min(ids.size(), from + PAGE_GROUPS));
      store.query(
          snapshot -> {
            for (long id : page) {
              Optional<GroupEntry> entry = snapshot.catalog().findGroup(id);
              if (entry.isPresent()) {
                visitor.visit(snapshot, entry.get());
              }
            }
            return true;
          });
    }
  }
}
