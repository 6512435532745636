package io.coreraid.store.internal.engine;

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
 * Keeps transactions that run side by side from changing the same catalog entry. One that finds an
 * entry taken, or changed since its snapshot, gives up all that it holds, queues for the lot, and
 * starts again. Nobody waits while holding a claim, so there is no deadlock; and each attempt
 * starts with more, so there is an end.
 */
final class ClaimTable {
  /** The attempt must be given up. It has changed nothing. */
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

  /** The claims of one change, through all its attempts. */
  final class Owner {
    private final Set<ByteBuffer> wanted = new HashSet<>();
    private long start;

    /** Waits, in turn, for every entry that earlier attempts asked for. */
    void awaitWanted() {
      synchronized (ClaimTable.this) {
        queue.add(this);
        Monitors.await(ClaimTable.this, () -> wanted.stream().allMatch(this::isFree));
        queue.remove(this);
        wanted.forEach(key -> holders.put(key, this));
      }
    }

    /** Call it before the snapshot is taken. */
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

    /** Ends an attempt, once whatever it committed can be seen. */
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
