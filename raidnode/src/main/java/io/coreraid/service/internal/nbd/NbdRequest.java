package io.coreraid.service.internal.nbd;

import java.io.IOException;
import java.net.ProtocolException;
import java.nio.ByteBuffer;

/** A request of the transmission phase, without its payload. */
record NbdRequest(int flags, int type, long cookie, long offset, long length) {
  static final int READ = 0;
  static final int WRITE = 1;
  static final int DISCONNECT = 2;
  static final int FLUSH = 3;
  static final int TRIM = 4;
  static final int WRITE_ZEROES = 6;
  static final int BLOCK_STATUS = 7;

  static final int FLAG_FUA = 1;
  static final int FLAG_NO_HOLE = 1 << 1;
  static final int FLAG_REQ_ONE = 1 << 3;
  static final int FLAG_FAST_ZERO = 1 << 4;

  static final int EPERM = 1;
  static final int EIO = 5;
  static final int EINVAL = 22;
  static final int ENOSPC = 28;
  static final int ENOTSUP = 95;

  private static final int MAGIC = 0x25609513;

  static NbdRequest read(Wire wire) throws IOException {
    ByteBuffer header = wire.read(28);
    if (header.getInt() != MAGIC) {
      throw new ProtocolException("a request has the wrong magic number");
    }
    return new NbdRequest(
        Short.toUnsignedInt(header.getShort()),
        Short.toUnsignedInt(header.getShort()),
        header.getLong(),
        header.getLong(),
        Integer.toUnsignedLong(header.getInt()));
  }

  boolean has(int flag) {
    return (flags & flag) != 0;
  }

  /** The error that the protocol gives this request on a disk of this size; 0 if it is sound. */
  int check(long size, Handshake.Terms terms) {
    boolean writes = type == WRITE || type == WRITE_ZEROES;
    if (!isWellFormed(terms)) {
      return EINVAL;
    }
    if (terms.readOnly() && (writes || type == TRIM)) {
      return EPERM;
    }
    if (type != FLUSH && (offset < 0 || offset > size - length)) {
      return writes ? ENOSPC : EINVAL;
    }
    return has(FLAG_NO_HOLE) && has(FLAG_FAST_ZERO) ? ENOTSUP : 0;
  }

  private boolean isWellFormed(Handshake.Terms terms) {
    int others = flags & ~FLAG_FUA;
    return switch (type) {
      case READ, WRITE -> others == 0 && length <= Wire.MAX_PAYLOAD_BYTES;
      case FLUSH, TRIM -> others == 0;
      case WRITE_ZEROES -> (others & ~(FLAG_NO_HOLE | FLAG_FAST_ZERO)) == 0;
      case BLOCK_STATUS -> (others & ~FLAG_REQ_ONE) == 0 && terms.allocation() && length > 0;
      default -> false;
    };
  }
}
