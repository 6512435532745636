package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.io.Monitors;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Keeps concurrent transactions from changing the same catalog entry. A transaction that finds an
 * entry claimed, or changed since its snapshot, releases all its claims, queues for every entry
 * that it has asked for, and starts again. No transaction waits for a claim while holding another,
 * so there is no deadlock; and each attempt starts with more claims, so the retries end.
 */
final class ClaimTable {
  /**
   * Aborts an attempt whose claim failed. The attempt has committed nothing, and can be run again.
   */
  static final class Conflict extends RuntimeException {
    private static final long serialVersionUID = 1;

    Conflict() {
      super(null, null, false, false);
    }
  }

  private final Map<ByteBuffer, Owner> holders = new HashMap<>();
  private final List<Owner> queue = new ArrayList<>();
  private final Set<Owner> running = new LinkedHashSet<>();

  /** When each entry last changed, oldest first, as far back as the oldest running attempt. */
  private final Map<ByteBuffer, Long> changedAt = new LinkedHashMap<>();

  private long clock;

  synchronized boolean anyoneWaits() {
    return !queue.isEmpty();
  }

  /** The claims of one transaction, through all its attempts. */
  final class Owner {
    private final Set<ByteBuffer> wanted = new HashSet<>();
    private long start;

    /**
     * Waits in a first-come queue until every entry that earlier attempts asked for is free, and
     * claims them all.
     */
    void awaitWanted() {
      synchronized (ClaimTable.this) {
        queue.add(this);
        Monitors.await(ClaimTable.this, () -> wanted.stream().allMatch(this::isFree));
        queue.remove(this);
        wanted.forEach(key -> holders.put(key, this));
      }
    }

    /** Starts an attempt. Call it before the attempt's snapshot is taken. */
    void begin() {
      synchronized (ClaimTable.this) {
        start = clock;
        running.add(this);
      }
    }

    boolean tryClaim(byte[] bytes) {
      ByteBuffer key = ByteBuffer.wrap(bytes);
      synchronized (ClaimTable.this) {
        if (!wanted.contains(key) && isFree(key) && changedAt.getOrDefault(key, start) <= start) {
          wanted.add(key);
          holders.put(key, this);
        }
        return holders.get(key) == this;
      }
    }

    void claim(byte[] key) {
      synchronized (ClaimTable.this) {
        if (!tryClaim(key)) {
          wanted.add(ByteBuffer.wrap(key));
          throw new Conflict();
        }
      }
    }

    /**
     * Ends an attempt and releases its claims. Call it only once new snapshots show the attempt's
     * commit, if any.
     *
     * @param changed whether the attempt may have committed
     */
    void release(boolean changed) {
      synchronized (ClaimTable.this) {
        clock++;
        running.remove(this);
        for (ByteBuffer key : wanted) {
          if (holders.remove(key, this) && changed) {
            changedAt.remove(key);
            changedAt.put(key, clock);
          }
        }
        long oldest = running.isEmpty() ? clock : running.iterator().next().start;
        Iterator<Long> times = changedAt.values().iterator();
        while (times.hasNext() && times.next() <= oldest) {
          times.remove();
        }
        ClaimTable.this.notifyAll();
      }
    }

    private boolean isFree(ByteBuffer key) {
      return !holders.containsKey(key)
          && queue.stream()
              .takeWhile(ahead -> ahead != this)
              .noneMatch(ahead -> ahead.wanted.contains(key));
    }
  }
}
