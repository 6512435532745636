package io.coreraid.store.internal.journal;

import io.coreraid.blocks.internal.crypto.DataKey;
import io.coreraid.blocks.internal.crypto.Sealer;
import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.io.Format;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.catalog.Head;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The format of commits and checkpoints alike: a frame with the stamp, frames of entries, and an
 * empty frame. A frame is a length, that many bytes, and the CRC32C of all lengths and bytes so
 * far. In an encrypted store the first frame ends with a salt, and each later frame is sealed with
 * the first as its context.
 */
public final class JournalFormat {
  private static final int MAGIC = 0x43524A4C;
  private static final int SEALED_MAGIC = 0x43524A45;
  private static final int FRAME_BYTES = 64 << 10;
  private static final int MAX_FRAME_BYTES = 16 << 20;
  private static final int READ_AHEAD_BYTES = 16 << 10;

  private JournalFormat() {}

  /** Gives the bytes to the receiver, a frame at a time. */
  static void write(
      Stamp stamp, Entry.Source entries, @Nullable DataKey key, Pipeline.Receiver<byte[]> out)
      throws IOException {
    FrameWriter frames = new FrameWriter(out);
    frames
        .next
        .int32(key == null ? MAGIC : SEALED_MAGIC)
        .number(Format.VERSION)
        .int64(stamp.store());
    frames.next.number(stamp.sequence()).int64(stamp.id()).int64(stamp.parent());
    Head.writeKeepers(frames.next.number(stamp.from()), stamp.keepers())
        .number(stamp.logged().size());
    stamp
        .logged()
        .forEach(
            (node, first) -> frames.next.number(node).number(first.file()).number(first.offset()));
    Seal seal = null;
    if (key != null) {
      Sealer sealer = key.newSealer();
      seal = new Seal(sealer, frames.next.raw(sealer.salt()).toBytes());
    }
    frames.flush();
    frames.seal = seal;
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
  }

  /** Reads a commit or a checkpoint, entry by entry. Whatever it returns is sound. */
  public static final class Reader implements Closeable {
    private final Node.Input input;
    private final long end;
    private final CRC32C crc = new CRC32C();
    private final Stamp stamp;
    private WireReader frame = new WireReader(new byte[0]);
    private ByteBuffer buffered = ByteBuffer.allocate(0);
    private long position;
    private final boolean sealed;
    private @Nullable Seal seal;
    private boolean ended;

    Reader(Node node, String name, long offset, long length) throws IOException {
      input = node.open(name);
      position = offset;
      end = offset + length;
      try {
        byte[] first = nextFrame();
        WireReader in = new WireReader(first);
        int magic = in.int32();
        sealed = magic == SEALED_MAGIC;
        DataKey key = node.dataKey();
        // With a key, a record in the clear can only be a forgery.
        in.check(sealed ? first.length > DataKey.SALT_BYTES : magic == MAGIC && key == null);
        stamp = readStamp(in);
        if (key != null) {
          seal =
              new Seal(
                  key.sealerFor(
                      Arrays.copyOfRange(first, first.length - DataKey.SALT_BYTES, first.length)),
                  first);
        }
      } catch (IOException e) {
        input.close();
        throw e;
      }
    }

    public Stamp stamp() {
      return stamp;
    }

    /** Null after the last entry. */
    public @Nullable Entry next() throws IOException {
      if (!ended && !frame.hasMore()) {
        if (sealed && seal == null) {
          throw new StoreException.Refused("the journal is encrypted");
        }
        frame = new WireReader(seal == null ? nextFrame() : seal.open(nextFrame()));
        ended = !frame.hasMore();
      }
      return ended ? null : new Entry(frame.bytes(), frame.bytes());
    }

    @Override
    public void close() throws IOException {
      input.close();
    }

    private byte[] nextFrame() throws IOException {
      byte[] length = take(Integer.BYTES);
      byte[] payload = take(ByteBuffer.wrap(length).getInt());
      crc.update(length);
      crc.update(payload);
      if (ByteBuffer.wrap(take(Integer.BYTES)).getInt() != (int) crc.getValue()) {
        throw new StoreException.Corrupt("a record of the journal does not match its checksum");
      }
      return payload;
    }

    private byte[] take(int length) throws IOException {
      if (length < 0 || length > MAX_FRAME_BYTES || length > end - position) {
        throw new StoreException.Corrupt("a record of the journal is cut short or damaged");
      }
      byte[] bytes = new byte[length];
      int known = Math.min(length, buffered.remaining());
      buffered.get(bytes, 0, known);
      if (known < length) {
        long from = position + known;
        byte[] more =
            new byte[(int) Math.min(end - from, (long) length - known + READ_AHEAD_BYTES)];
        input.read(from, ByteBuffer.wrap(more));
        buffered = ByteBuffer.wrap(more).get(bytes, known, length - known);
      }
      position += length;
      return bytes;
    }
  }

  private static Stamp readStamp(WireReader in) throws StoreException {

    int format = Format.require(in.number(), "the journal");
    long store = in.int64();
    long sequence = in.number();
    long id = in.int64();
    long parent = in.int64();
    if (format == 1) {
      return new Stamp(
          store, sequence, id, parent == 0 ? 0 : sequence - 1, parent, List.of(), Map.of());
    }
    long from = in.number(sequence);
    List<Integer> keepers = Head.readKeepers(in);
    Map<Integer, Location> logged = new TreeMap<>();
    for (int count = in.count(); count > 0; count--) {
      logged.put(
          in.smallNumber(), new Location(Location.Kind.SEGMENT, in.number(), in.number(), 0));
    }
    return new Stamp(store, sequence, id, from, parent, keepers, logged);
  }

  /** Seals or opens the frames of one record, in turn. */
  private static final class Seal {
    private final Sealer sealer;
    private final byte[] firstFrame;
    private long frames;

    Seal(Sealer sealer, byte[] firstFrame) {
      this.sealer = sealer;
      this.firstFrame = firstFrame;
    }

    byte[] seal(byte[] plain) {
      return sealer.seal(frames++, firstFrame, plain);
    }

    byte[] open(byte[] sealed) throws StoreException {
      return sealer.open(frames++, firstFrame, sealed);
    }
  }

  private static final class FrameWriter {
    private final Pipeline.Receiver<byte[]> out;
    private final CRC32C crc = new CRC32C();
    private WireWriter next = new WireWriter();
    private @Nullable Seal seal;

    FrameWriter(Pipeline.Receiver<byte[]> out) {
      this.out = out;
    }

    void flush() throws IOException {
      byte[] payload = seal == null ? next.toBytes() : seal.seal(next.toBytes());
      ByteBuffer frame =
          ByteBuffer.allocate(payload.length + 8).putInt(payload.length).put(payload);
      crc.update(frame.array(), 0, frame.position());
      out.accept(frame.putInt((int) crc.getValue()).array());
      next = new WireWriter();
    }
  }
}
