package io.coreraid.service.internal.nbd;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.error.StoreException;
import java.io.EOFException;
import java.io.IOException;
import java.net.ProtocolException;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The fixed newstyle negotiation of one connection. */
final class Handshake {
  private static final long NBDMAGIC = 0x4e42444d41474943L;
  private static final long IHAVEOPT = 0x49484156454F5054L;
  private static final long REPLY_MAGIC = 0x3e889045565a9L;
  private static final int FLAG_FIXED_NEWSTYLE = 1;
  private static final int FLAG_NO_ZEROES = 2;

  private static final int OPT_EXPORT_NAME = 1;
  private static final int OPT_ABORT = 2;
  private static final int OPT_LIST = 3;
  private static final int OPT_INFO = 6;
  private static final int OPT_GO = 7;
  private static final int OPT_STRUCTURED_REPLY = 8;
  private static final int OPT_LIST_META_CONTEXT = 9;
  private static final int OPT_SET_META_CONTEXT = 10;

  private static final int REP_ACK = 1;
  private static final int REP_SERVER = 2;
  private static final int REP_INFO = 3;
  private static final int REP_META_CONTEXT = 4;
  private static final int REP_ERR_UNSUP = 0x80000001;
  private static final int REP_ERR_POLICY = 0x80000002;
  private static final int REP_ERR_INVALID = 0x80000003;
  private static final int REP_ERR_UNKNOWN = 0x80000006;
  private static final int REP_ERR_TOO_BIG = 0x80000009;

  private static final short INFO_EXPORT = 0;
  private static final short INFO_BLOCK_SIZE = 3;

  /** HAS_FLAGS, READ_ONLY. */
  private static final short READ_ONLY_FLAGS = 1 | 1 << 1;

  /** HAS_FLAGS, SEND_FLUSH, SEND_FUA, SEND_TRIM, SEND_WRITE_ZEROES, SEND_FAST_ZERO. */
  private static final short WRITABLE_FLAGS = 1 | 1 << 2 | 1 << 3 | 1 << 5 | 1 << 6 | 1 << 11;

  private static final int MAX_OPTION_BYTES = 64 << 10;
  private static final String ALLOCATION = "base:allocation";

  /** What the two sides have agreed. */
  record Terms(boolean readOnly, boolean structured, boolean allocation) {}

  /** An option that gets an error reply, after which the client may try another. */
  private static final class Rejected extends Exception {
    private static final long serialVersionUID = 1;
    private final int reply;

    Rejected(int reply, String message) {
      super(message);
      this.reply = reply;
    }
  }

  private final Wire wire;
  private final NbdExport export;
  private boolean zeroes;
  private boolean structured;
  private boolean allocation;
  private @Nullable Disk disk;

  Handshake(Wire wire, NbdExport export) {
    this.wire = wire;
    this.export = export;
  }

  /** Negotiates until the client chooses the export, or else throws. */
  Terms run() throws IOException {
    wire.send(
        ByteBuffer.allocate(18)
            .putLong(NBDMAGIC)
            .putLong(IHAVEOPT)
            .putShort((short) (FLAG_FIXED_NEWSTYLE | FLAG_NO_ZEROES))
            .flip());
    int flags = wire.read(4).getInt();
    if ((flags & ~(FLAG_FIXED_NEWSTYLE | FLAG_NO_ZEROES)) != 0) {
      throw new ProtocolException("the client set unknown flags");
    }
    zeroes = (flags & FLAG_NO_ZEROES) == 0;
    while (disk == null) {
      ByteBuffer header = wire.read(16);
      if (header.getLong() != IHAVEOPT) {
        throw new ProtocolException("the client does not speak NBD");
      }
      int option = header.getInt();
      long length = Integer.toUnsignedLong(header.getInt());
      if (length > MAX_OPTION_BYTES) {
        reject(option, new Rejected(REP_ERR_TOO_BIG, "the option is too long"));
        wire.skip(length);
        continue;
      }
      try {
        answer(option, wire.read((int) length));
      } catch (Rejected e) {
        reject(option, e);
      } catch (BufferUnderflowException e) {
        reject(option, new Rejected(REP_ERR_INVALID, "the option is too short"));
      }
    }
    return new Terms(export.isReadOnly(), structured, allocation);
  }

  /** The disk that was attached, which the caller must detach even if {@link #run} threw. */
  Optional<Disk> disk() {
    return Optional.ofNullable(disk);
  }

  private void answer(int option, ByteBuffer data) throws IOException, Rejected {
    switch (option) {
      case OPT_EXPORT_NAME -> {
        requireOurs(UTF_8.decode(data).toString());
        wire.send(
            ByteBuffer.allocate(zeroes ? 134 : 10).putLong(size(true)).putShort(flags()).rewind());
        return;
      }
      case OPT_ABORT -> {
        reply(option, REP_ACK, ByteBuffer.allocate(0));
        throw new EOFException();
      }
      case OPT_LIST -> {
        requireEnd(data);
        // An empty name, which is the default export's, and then a description.
        byte[] name = export.name().getBytes(UTF_8);
        reply(option, REP_SERVER, ByteBuffer.allocate(4 + name.length).putInt(0).put(name));
      }
      case OPT_INFO, OPT_GO -> describe(option, data);
      case OPT_STRUCTURED_REPLY -> {
        requireEnd(data);
        structured = true;
      }
      case OPT_LIST_META_CONTEXT, OPT_SET_META_CONTEXT -> contexts(option, data);
      default -> throw new Rejected(REP_ERR_UNSUP, "the option is not supported");
    }
    reply(option, REP_ACK, ByteBuffer.allocate(0));
  }

  private void describe(int option, ByteBuffer data) throws IOException, Rejected {
    String name = text(data);
    for (int requests = Short.toUnsignedInt(data.getShort()); requests > 0; requests--) {
      data.getShort();
    }
    requireEnd(data);
    requireOurs(name);
    reply(
        option,
        REP_INFO,
        ByteBuffer.allocate(12)
            .putShort(INFO_EXPORT)
            .putLong(size(option == OPT_GO))
            .putShort(flags()));
    reply(
        option,
        REP_INFO,
        ByteBuffer.allocate(14)
            .putShort(INFO_BLOCK_SIZE)
            .putInt(1)
            .putInt(Checksums.CHUNK_BYTES)
            .putInt(Wire.MAX_PAYLOAD_BYTES));
  }

  private void contexts(int option, ByteBuffer data) throws IOException, Rejected {
    boolean set = option == OPT_SET_META_CONTEXT;
    allocation &= !set;
    String name = text(data);
    long queries = Integer.toUnsignedLong(data.getInt());
    boolean found = queries == 0 && !set;
    for (; queries > 0; queries--) {
      String query = text(data);
      found |= query.equals(ALLOCATION) || (!set && query.equals("base:"));
    }
    requireEnd(data);
    if (set && !structured) {
      throw new Rejected(REP_ERR_INVALID, "contexts need structured replies");
    }
    requireOurs(name);
    if (found) {
      allocation |= set;
      reply(
          option,
          REP_META_CONTEXT,
          ByteBuffer.allocate(4 + ALLOCATION.length())
              .putInt(set ? Wire.ALLOCATION_CONTEXT : 0)
              .put(ALLOCATION.getBytes(UTF_8)));
    }
  }

  private long size(boolean attach) throws Rejected {
    try {
      if (!attach) {
        return export.size();
      }
      disk = export.attach();
      return disk.size();
    } catch (IOException e) {
      throw new Rejected(
          e instanceof StoreException.Refused ? REP_ERR_POLICY : REP_ERR_UNKNOWN,
          Failures.describe(e));
    }
  }

  private short flags() {
    return export.isReadOnly() ? READ_ONLY_FLAGS : WRITABLE_FLAGS;
  }

  private void requireOurs(String name) throws Rejected {
    if (!name.isEmpty() && !name.equals(export.name())) {
      throw new Rejected(REP_ERR_UNKNOWN, "only the default export is served here");
    }
  }

  private static void requireEnd(ByteBuffer data) throws Rejected {
    if (data.hasRemaining()) {
      throw new Rejected(REP_ERR_INVALID, "the option has bytes left over");
    }
  }

  private static String text(ByteBuffer data) {
    int length = data.getInt();
    if (length < 0 || length > data.remaining()) {
      throw new BufferUnderflowException();
    }
    byte[] bytes = new byte[length];
    data.get(bytes);
    return new String(bytes, UTF_8);
  }

  private void reject(int option, Rejected why) throws IOException {
    if (option == OPT_EXPORT_NAME) {
      // That option has no error reply, so the connection must end.
      throw new ProtocolException(why.getMessage());
    }
    reply(option, why.reply, ByteBuffer.wrap(String.valueOf(why.getMessage()).getBytes(UTF_8)));
  }

  /** Sends the whole of {@code data}, whatever its position. */
  private void reply(int option, int type, ByteBuffer data) throws IOException {
    wire.send(
        ByteBuffer.allocate(20)
            .putLong(REPLY_MAGIC)
            .putInt(option)
            .putInt(type)
            .putInt(data.capacity())
            .flip(),
        data.rewind());
  }
}
