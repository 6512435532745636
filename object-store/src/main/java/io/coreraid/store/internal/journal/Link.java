package io.coreraid.store.internal.journal;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.log.Trailer;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Entry;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One node's copy of a commit or a checkpoint, as its file's name or its batch's trailer describes
 * it. It leads from the catalog of commit {@code from}, or from nothing if that is 0, to that of
 * {@code to}.
 *
 * @param batch null unless it is a commit in the log
 */
public record Link(Node node, String name, long from, long to, @Nullable Trailer batch) {
  private static final int SECTOR_BYTES = 512;

  /** Reads all of it. If that throws, the entries given so far are sound but incomplete. */
  public Stamp read(Pipeline.Receiver<Entry> receiver) throws IOException {
    try (JournalFormat.Reader reader = open()) {
      for (Entry entry = reader.next(); entry != null; entry = reader.next()) {
        receiver.accept(entry);
      }
      return reader.stamp();
    }
  }

  JournalFormat.Reader open() throws IOException {
    return batch == null
        ? new JournalFormat.Reader(node, name, 0, node.size(name))
        : new JournalFormat.Reader(node, name, batch.recordOffset(), batch.recordBytes());
  }

  /** Its stamp, if that is sound and agrees with the name. A newer format is still refused. */
  Optional<Stamp> stamp(long store) throws StoreException {
    try (JournalFormat.Reader reader = open()) {
      return Optional.of(reader.stamp())
          .filter(
              stamp -> stamp.store() == store && stamp.sequence() == to && stamp.from() == from);
    } catch (StoreException.Refused newer) {
      throw newer;
    } catch (IOException e) {
      return Optional.empty();
    }
  }

  boolean isWhole() {
    return isWhole(entry -> {});
  }

  /** The listener hears of each entry that is read, and may throw an unchecked exception. */
  boolean isWhole(Consumer<Entry> listener) {
    try {
      read(listener::accept);
      return true;
    } catch (IOException e) {
      return false;
    }
  }

  boolean isCheckpoint() {
    return name.startsWith(JournalCopy.CHECKPOINTS);
  }

  /**
   * Whether a commit that is not whole has a sector that was never written. That is what a power
   * loss leaves, whereas other damage came after the commit was synced.
   */
  boolean isTorn() {
    if (batch == null) {
      return false;
    }
    byte[] bytes = new byte[batch.recordBytes()];
    try (Node.Input input = node.open(name)) {
      input.read(batch.recordOffset(), ByteBuffer.wrap(bytes));
    } catch (IOException e) {
      return false;
    }
    byte[] zeros = new byte[SECTOR_BYTES];
    for (int end = SECTOR_BYTES - (int) (batch.recordOffset() % SECTOR_BYTES);
        end <= bytes.length;
        end += SECTOR_BYTES) {
      int start = Math.max(0, end - SECTOR_BYTES);
      // A record starts with a length, whose first bytes are zeros.
      if (end >= Integer.BYTES && Arrays.equals(bytes, start, end, zeros, 0, end - start)) {
        return true;
      }
    }
    return false;
  }
}
