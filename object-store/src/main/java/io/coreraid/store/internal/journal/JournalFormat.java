package io.coreraid.store.internal.journal;

import io.coreraid.blocks.internal.io.Format;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Entry;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Optional;
import java.util.zip.CRC32C;

/**
 * The format of commits and checkpoints alike: a frame with the stamp, frames of entries, and an
 * empty frame. A frame is a length, that many bytes, and the CRC32C of all lengths and bytes so
 * far.
 */
public final class JournalFormat {
  private static final int MAGIC = 0x43524A4C;
  private static final int FRAME_BYTES = 64 << 10;
  private static final int MAX_FRAME_BYTES = 16 << 20;

  private JournalFormat() {}

  /** Gives the file's bytes to the receiver, a frame at a time, and returns their number. */
  public static long write(Stamp stamp, Entry.Source entries, Pipeline.Receiver<byte[]> out)
      throws IOException {
    FrameWriter frames = new FrameWriter(out);
    frames.next.int32(MAGIC).number(Format.VERSION).int64(stamp.store());
    frames.next.number(stamp.sequence()).int64(stamp.id()).int64(stamp.parent());
    frames.flush();
    entries.forEach(
        entry -> {
          if (frames.next.bytes(entry.key()).bytes(entry.value()).size() >= FRAME_BYTES) {
            frames.flush();
          }
        });
    if (frames.next.size() > 0) {
      frames.flush();
    }
    frames.flush();
    return frames.bytes;
  }

  /** Reads a whole file. If that throws, the entries given so far are sound but incomplete. */
  public static Stamp read(Node node, String name, Pipeline.Receiver<Entry> receiver)
      throws IOException {
    try (Node.Input input = node.open(name)) {
      FrameReader frames = new FrameReader(input, node.size(name));
      Stamp stamp = stamp(frames.next());
      for (WireReader frame = frames.next(); frame.hasMore(); frame = frames.next()) {
        while (frame.hasMore()) {
          receiver.accept(new Entry(frame.bytes(), frame.bytes()));
        }
      }
      return stamp;
    }
  }

  /** The stamp of a file that is there and whole. A newer format is still refused. */
  static Optional<Stamp> check(Node node, String name) throws StoreException {
    try {
      return Optional.of(read(node, name, entry -> {}));
    } catch (StoreException.Refused newer) {
      throw newer;
    } catch (IOException e) {
      return Optional.empty();
    }
  }

  /** The stamp of a file whose first frame is whole. */
  static Optional<Stamp> peek(Node node, String name) {
    try (Node.Input input = node.open(name)) {
      return Optional.of(stamp(new FrameReader(input, node.size(name)).next()));
    } catch (IOException e) {
      return Optional.empty();
    }
  }

  private static Stamp stamp(WireReader frame) throws StoreException {
    frame.check(frame.int32() == MAGIC);
    Format.require(frame.number(), "the journal");
    return new Stamp(frame.int64(), frame.number(), frame.int64(), frame.int64());
  }

  private static final class FrameWriter {
    private final Pipeline.Receiver<byte[]> out;
    private final CRC32C crc = new CRC32C();
    private WireWriter next = new WireWriter();
    private long bytes;

    FrameWriter(Pipeline.Receiver<byte[]> out) {
      this.out = out;
    }

    void flush() throws IOException {
      ByteBuffer frame =
          ByteBuffer.allocate(next.size() + 8).putInt(next.size()).put(next.toBytes());
      crc.update(frame.array(), 0, frame.position());
      out.accept(frame.putInt((int) crc.getValue()).array());
      bytes += frame.capacity();
      next = new WireWriter();
    }
  }

  private static final class FrameReader {
    private final Node.Input input;
    private final long size;
    private final CRC32C crc = new CRC32C();
    private long position;

    FrameReader(Node.Input input, long size) {
      this.input = input;
      this.size = size;
    }

    WireReader next() throws IOException {
      byte[] length = take(Integer.BYTES);
      byte[] payload = take(ByteBuffer.wrap(length).getInt());
      crc.update(length);
      crc.update(payload);
      if (ByteBuffer.wrap(take(Integer.BYTES)).getInt() != (int) crc.getValue()) {
        throw new StoreException.Corrupt("a journal file does not match its checksum");
      }
      return new WireReader(payload);
    }

    private byte[] take(int length) throws IOException {
      if (length < 0 || length > MAX_FRAME_BYTES || length > size - position) {
        throw new StoreException.Corrupt("a journal file is cut short or damaged");
      }
      byte[] bytes = new byte[length];
      input.read(position, bytes, 0, length);
      position += length;
      return bytes;
    }
  }
}
