package io.coreraid.store.internal.catalog;

import java.util.Arrays;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * Group entries that were encoded or decoded lately, found by their bytes. A group that is patched
 * often is read, changed and compared at each commit, and so is seldom decoded. Thread-safe.
 */
final class DecodedGroups {
  private static final int GROUPS = 128;
  private static final int MAX_BYTES = 16 << 10;

  @SuppressWarnings("ArrayRecordComponent") // It is compared by hand.
  private record Decoded(byte[] value, GroupEntry entry) {}

  /** For each group, its newest version and the one before. */
  private final AtomicReferenceArray<@Nullable Decoded> slots =
      new AtomicReferenceArray<>(2 * GROUPS);

  @Nullable GroupEntry find(long id, byte[] value) {
    for (int slot = slotOf(id); slot <= slotOf(id) + 1; slot++) {
      Decoded known = slots.get(slot);
      if (known != null && known.entry.id() == id && Arrays.equals(known.value, value)) {
        return known.entry;
      }
    }
    return null;
  }

  void keep(byte[] value, GroupEntry entry) {
    if (value.length <= MAX_BYTES) {
      int slot = slotOf(entry.id());
      slots.set(slot + 1, slots.getAndSet(slot, new Decoded(value.clone(), entry)));
    }
  }

  private static int slotOf(long id) {
    return 2 * Math.floorMod(id, GROUPS);
  }
}
