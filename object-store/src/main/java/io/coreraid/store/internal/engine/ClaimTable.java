package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.io.Monitors;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiPredicate;
import java.util.function.Predicate;
import java.util.stream.Stream;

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

  /** One key, or every key that starts with these bytes. */
  private record Claim(ByteBuffer bytes, boolean isPrefix) {
    boolean covers(Claim other) {
      int length = bytes.capacity();
      return isPrefix
          ? length <= other.bytes.capacity() && bytes.equals(other.bytes.slice(0, length))
          : equals(other);
    }
  }

  /** A map from claims that finds those which overlap another. It suits few prefixes. */
  private static final class Claims<V> {
    final Map<Claim, V> keys = new LinkedHashMap<>();
    final Map<Claim, V> prefixes = new LinkedHashMap<>();

    /** Moves the claim to the end of its map. */
    void put(Claim claim, V value) {
      mapOf(claim).remove(claim);
      mapOf(claim).put(claim, value);
    }

    Map<Claim, V> mapOf(Claim claim) {
      return claim.isPrefix ? prefixes : keys;
    }

    Stream<Claim> all() {
      return Stream.concat(keys.keySet().stream(), prefixes.keySet().stream());
    }

    boolean covers(Claim claim) {
      return keys.containsKey(claim) || anyIn(prefixes, (prefix, value) -> prefix.covers(claim));
    }

    boolean anyOverlaps(Claim claim, Predicate<V> test) {
      V exact = keys.get(claim);
      BiPredicate<Claim, V> overlaps =
          (other, value) -> (other.covers(claim) || claim.covers(other)) && test.test(value);
      return (exact != null && test.test(exact))
          || anyIn(prefixes, overlaps)
          || (claim.isPrefix && anyIn(keys, overlaps));
    }

    private boolean anyIn(Map<Claim, V> map, BiPredicate<Claim, V> test) {
      for (Map.Entry<Claim, V> each : map.entrySet()) {
        if (test.test(each.getKey(), each.getValue())) {
          return true;
        }
      }
      return false;
    }
  }

  private final Claims<Owner> holders = new Claims<>();
  private final List<Owner> queue = new ArrayList<>();
  private final Set<Owner> running = new LinkedHashSet<>();

  /**
   * When each claim's entries last changed, oldest first, as far back as the oldest running
   * attempt.
   */
  private final Claims<Long> changedAt = new Claims<>();

  private long clock;

  synchronized boolean anyoneWaits() {
    return !queue.isEmpty();
  }

  /** The claims of one transaction, through all its attempts. */
  final class Owner {
    private final Claims<Boolean> wanted = new Claims<>();
    private long start;

    /**
     * Waits in a first-come queue until every entry that earlier attempts asked for is free, and
     * claims them all.
     */
    void awaitWanted() {
      synchronized (ClaimTable.this) {
        queue.add(this);
        Monitors.await(ClaimTable.this, () -> wanted.all().allMatch(this::isFree));
        queue.remove(this);
        wanted.all().forEach(claim -> holders.put(claim, this));
      }
    }

    /** Starts an attempt. Call it before the attempt's snapshot is taken. */
    void begin() {
      synchronized (ClaimTable.this) {
        start = clock;
        running.add(this);
      }
    }

    boolean tryClaim(byte[] key) {
      return tryClaim(new Claim(ByteBuffer.wrap(key), false));
    }

    void claim(byte[] key) {
      claim(new Claim(ByteBuffer.wrap(key), false));
    }

    void claimPrefix(byte[] prefix) {
      claim(new Claim(ByteBuffer.wrap(prefix), true));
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
        for (Claim claim : wanted.all().toList()) {
          if (holders.mapOf(claim).remove(claim, this) && changed) {
            changedAt.put(claim, clock);
          }
        }
        long oldest = running.isEmpty() ? clock : running.iterator().next().start;
        for (Map<Claim, Long> map : List.of(changedAt.keys, changedAt.prefixes)) {
          Iterator<Long> times = map.values().iterator();
          while (times.hasNext() && times.next() <= oldest) {
            times.remove();
          }
        }
        ClaimTable.this.notifyAll();
      }
    }

    private void claim(Claim claim) {
      synchronized (ClaimTable.this) {
        if (!tryClaim(claim)) {
          wanted.put(claim, true);
          throw new Conflict();
        }
      }
    }

    private boolean tryClaim(Claim claim) {
      synchronized (ClaimTable.this) {
        if (wanted.covers(claim)) {
          return holders.anyOverlaps(claim, holder -> holder == this);
        }
        if (!isFree(claim) || changedAt.anyOverlaps(claim, time -> time > start)) {
          return false;
        }
        wanted.put(claim, true);
        holders.put(claim, this);
        return true;
      }
    }

    private boolean isFree(Claim claim) {
      return !holders.anyOverlaps(claim, holder -> holder != this)
          && queue.stream()
              .takeWhile(ahead -> ahead != this)
              .noneMatch(ahead -> ahead.wanted.anyOverlaps(claim, any -> true));
    }
  }
}
