package io.coreraid.blocks.internal.io;

import static java.util.Objects.requireNonNull;

import com.sun.management.HotSpotDiagnosticMXBean;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Lends buffers outside the heap, from a pool that the process shares, until it is closed. A buffer
 * comes with whatever bytes its last user left, and must not be touched after the close. Not
 * thread-safe.
 *
 * <p>Whoever would hold more than a few slices, or hold them while a client takes its time, first
 * {@linkplain #tryReserve reserves} the memory, and makes do with less if it cannot.
 */
public final class Buffers implements AutoCloseable {
  public static final int MAX_BYTES = 4 << 20;

  /**
   * This much of the budget is granted without asking the JVM for its limit, which takes a while.
   */
  private static final long SURE_BYTES = Math.min(32 << 20, Runtime.getRuntime().maxMemory() / 2);

  private static final int LEAST_BYTES = 4096;
  private static final int LINE_BYTES = 64;
  private static final ByteBuffer ZEROS = ByteBuffer.allocateDirect(64 << 10);
  private static final AtomicLong RESERVED = new AtomicLong();

  /** By capacity, a power of two. The buffer used last comes first, as it may still be cached. */
  private static final Map<Integer, Deque<ByteBuffer>> IDLE = new HashMap<>();

  private static long idleBytes;
  private static int allocations;

  private final List<ByteBuffer> lent = new ArrayList<>();

  /** A buffer of exactly this length, which starts on a cache line. */
  public ByteBuffer take(int bytes) {
    Objects.checkIndex(bytes, MAX_BYTES + 1);
    ByteBuffer buffer = borrow(Integer.highestOneBit(2 * Math.max(LEAST_BYTES, bytes) - 1));
    lent.add(buffer);
    return buffer.slice(0, bytes);
  }

  @Override
  public void close() {
    lent.forEach(Buffers::giveBack);
    lent.clear();
  }

  /** Takes bytes from the process's budget, unless fewer than {@code spare} would be left. */
  public static boolean tryReserve(long bytes, long spare) {
    return fits(
        RESERVED.getAndUpdate(held -> fits(held + bytes + spare) ? held + bytes : held)
            + bytes
            + spare);
  }

  private static boolean fits(long bytes) {
    return bytes <= SURE_BYTES || bytes <= Budget.BYTES;
  }

  /** Takes bytes even if that overdraws the budget. The caller bounds how many. */
  public static void reserve(long bytes) {
    RESERVED.addAndGet(bytes);
  }

  public static long budget() {
    return Budget.BYTES;
  }

  public static void unreserve(long bytes) {
    RESERVED.addAndGet(-bytes);
  }

  public static void clear(ByteBuffer buffer, int from, int to) {
    for (int at = from; at < to; at += ZEROS.capacity()) {
      buffer.put(at, ZEROS, 0, Math.min(ZEROS.capacity(), to - at));
    }
  }

  /**
   * What to give a channel next. The JDK copies a heap buffer through a direct one, which it keeps,
   * and which should fit the processor's cache.
   */
  public static ByteBuffer transferFrom(ByteBuffer buffer, int from) {
    int left = buffer.limit() - from;
    return buffer.slice(from, buffer.isDirect() ? left : Math.min(left, 256 << 10));
  }

  private static ByteBuffer borrow(int capacity) {
    int skew;
    synchronized (IDLE) {
      ByteBuffer idle = IDLE.computeIfAbsent(capacity, none -> new ArrayDeque<>()).poll();
      if (idle != null) {
        idleBytes -= capacity;
        return idle;
      }
      if (!fits(4 * idleBytes)) {
        // Other sizes were in demand before. The collector frees them.
        IDLE.values().forEach(Deque::clear);
        idleBytes = 0;
      }
      // Buffers that start alike within a page would compete for the same few lines of the cache.
      skew =
          capacity < ZEROS.capacity() ? 0 : (allocations++ * 25 * LINE_BYTES) & (LEAST_BYTES - 1);
    }
    return ByteBuffer.allocateDirect(capacity + skew + 2 * LINE_BYTES)
        .alignedSlice(LINE_BYTES)
        .slice(skew, capacity);
  }

  private static void giveBack(ByteBuffer buffer) {
    synchronized (IDLE) {
      requireNonNull(IDLE.get(buffer.capacity())).push(buffer);
      idleBytes += buffer.capacity();
    }
  }

  /**
   * Half of what the JVM lets direct buffers take, which is as much as the heap unless it is told
   * otherwise.
   */
  private static final class Budget {
    static final long BYTES = Math.min(4L << 30, limit() / 2);

    private static long limit() {
      long set = 0;
      try {
        HotSpotDiagnosticMXBean jvm =
            ManagementFactory.getPlatformMXBean(HotSpotDiagnosticMXBean.class);
        set = jvm == null ? 0 : Long.parseLong(jvm.getVMOption("MaxDirectMemorySize").getValue());
      } catch (IllegalArgumentException e) {
        // This JVM has no such option.
      }
      return set > 0 ? set : Runtime.getRuntime().maxMemory();
    }
  }
}
