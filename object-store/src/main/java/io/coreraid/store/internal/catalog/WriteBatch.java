package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.io.Pipeline;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * Uncommitted changes, laid over the index. Every read sees them. An empty value stands for an
 * entry that is absent. Not thread-safe.
 */
public final class WriteBatch {
  private static final byte[] ABSENT = {};
  private static final int MAX_CACHED_ENTRIES = 512;
  private static final int MAX_CACHED_VALUE_BYTES = 8 << 10;

  private final Index index;
  private final @Nullable ConcurrencyControl concurrency;
  private final NavigableMap<byte[], byte[]> pending = new TreeMap<>(Arrays::compareUnsigned);

  /**
   * Committed values that were read. Only a concurrent transaction's index is known not to change.
   */
  private final Map<ByteBuffer, byte[]> alreadyRead = new HashMap<>();

  private long bytes;
  private boolean waits = true;
  private Pipeline.Task<?> beforeCommit = () -> true;

  WriteBatch(Index index, @Nullable ConcurrencyControl concurrency) {
    this.index = index;
    this.concurrency = concurrency;
  }

  /** Reserves an entry against concurrent transactions, or throws so that this one is run again. */
  public void claim(byte[] key) {
    if (concurrency == null) {
      return;
    }
    if (waits) {
      concurrency.claim(key);
    } else if (!concurrency.tryClaim(key)) {
      throw new Contended(key);
    }
  }

  /** Like {@link #claim}, for every key with a prefix. It always queues after a conflict. */
  void claimPrefix(byte[] prefix) {
    if (concurrency != null) {
      concurrency.claimPrefix(prefix);
    }
  }

  /** From now on a claim that fails throws {@link Contended}, and does not queue for the entry. */
  public void neverWait() {
    waits = false;
  }

  public byte[] get(byte[] key) throws IOException {
    byte[] value = pending.get(key);
    return value != null ? value : committedValue(key);
  }

  private byte[] committedValue(byte[] key) throws IOException {
    byte[] value = alreadyRead.get(ByteBuffer.wrap(key));
    if (value == null) {
      value = index.get(key);
      if (concurrency != null
          && value.length <= MAX_CACHED_VALUE_BYTES
          && alreadyRead.size() < MAX_CACHED_ENTRIES) {
        alreadyRead.put(ByteBuffer.wrap(key), value);
      }
    }
    return value;
  }

  /** Claims the entry, and changes it. */
  public void put(byte[] key, byte[] value) {
    claim(key);
    bytes += key.length + value.length;
    pending.put(key, value);
  }

  public void remove(byte[] key) {
    put(key, ABSENT);
  }

  /**
   * Gives up to {@code limit} entries with a prefix, in order, from the key {@code start} on. The
   * receiver may make changes and commit them, but the scan need not show those.
   */
  public void scan(byte[] prefix, byte[] start, long limit, Pipeline.Receiver<Entry> receiver)
      throws IOException {
    Deque<Entry> waiting = waiting(prefix, start, limit);
    long[] left = {limit};
    Pipeline.Receiver<Entry> give =
        entry -> {
          if (entry.value().length > 0 && left[0]-- > 0) {
            receiver.accept(entry);
          }
        };
    // Each pending change hides at most one committed entry.
    index.scan(
        prefix,
        start,
        Math.max(limit, limit + waiting.size()),
        committed -> {
          boolean hidden = false;
          while (!waiting.isEmpty()
              && Arrays.compareUnsigned(waiting.peek().key(), committed.key()) <= 0) {
            hidden = Arrays.equals(waiting.peek().key(), committed.key());
            give.accept(waiting.pop());
          }
          if (!hidden) {
            give.accept(committed);
          }
        });
    Entry.Source.of(List.copyOf(waiting)).forEach(give);
  }

  /**
   * The first {@code limit} committed keys with a prefix, or a few more, and every key with the
   * prefix that this batch adds. Keys that the batch removes are left out.
   */
  SortedSet<byte[]> firstAndNewKeys(byte[] prefix, int limit) throws IOException {
    Deque<Entry> waiting = waiting(prefix, prefix, Long.MAX_VALUE);
    SortedSet<byte[]> keys = new TreeSet<>(Arrays::compareUnsigned);
    index.scan(prefix, prefix, (long) limit + waiting.size(), entry -> keys.add(entry.key()));
    waiting.forEach(entry -> keys.add(entry.key()));
    keys.removeIf(key -> pending.containsKey(key) && pending.get(key).length == 0);
    return keys;
  }

  /**
   * Changes an entry without claiming it, because the caller holds a claim that covers it. The
   * change does not count towards {@link #bytes}.
   */
  void putUnclaimed(byte[] key, byte[] value) {
    pending.put(key, value);
  }

  /**
   * Removes an entry without claiming it. An entry that was never committed leaves no tombstone,
   * since each tombstone slows every later scan.
   */
  void removeUnclaimed(byte[] key) throws IOException {
    if (committedValue(key).length > 0) {
      pending.put(key, ABSENT);
    } else {
      pending.remove(key);
    }
  }

  /** Roughly the bytes of memory that the changes take, not counting group entries. */
  public long bytes() {
    return bytes;
  }

  /** Sets a task that makes deferred changes whenever {@link #changes} is called. */
  void beforeCommit(Pipeline.Task<?> task) {
    beforeCommit = task;
  }

  /** The entries that a commit must record, in key order. An empty value is a removal. */
  public List<Entry> changes() throws IOException {
    beforeCommit.run();
    List<Entry> changes = new ArrayList<>();
    for (Map.Entry<byte[], byte[]> change : pending.entrySet()) {
      if (change.getValue().length > 0 || committedValue(change.getKey()).length > 0) {
        changes.add(new Entry(change.getKey(), change.getValue()));
      }
    }
    return changes;
  }

  void clear() {
    pending.clear();
    alreadyRead.clear();
    bytes = 0;
  }

  /** A copy of the changes that a scan can meet before it has {@code limit} entries. */
  private Deque<Entry> waiting(byte[] prefix, byte[] start, long limit) {
    Deque<Entry> waiting = new ArrayDeque<>();
    long present = 0;
    for (Map.Entry<byte[], byte[]> change :
        pending.tailMap(Arrays.compareUnsigned(start, prefix) > 0 ? start : prefix).entrySet()) {
      if (present >= limit || !Keys.startsWith(change.getKey(), prefix)) {
        break;
      }
      waiting.add(new Entry(change.getKey(), change.getValue()));
      present += change.getValue().length > 0 ? 1 : 0;
    }
    return waiting;
  }
}
