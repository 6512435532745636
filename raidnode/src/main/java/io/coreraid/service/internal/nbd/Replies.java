package io.coreraid.service.internal.nbd;

import io.coreraid.client.internal.api.ImageApi;
import io.coreraid.store.internal.catalog.Intervals;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** Sends the replies of the transmission phase. Thread-safe. */
record Replies(Wire wire, boolean structured) {
  private static final int SIMPLE_MAGIC = 0x67446698;
  private static final int STRUCTURED_MAGIC = 0x668e33ef;
  private static final short FLAG_DONE = 1;
  private static final int TYPE_NONE = 0;
  private static final int TYPE_OFFSET_DATA = 1;
  private static final int TYPE_BLOCK_STATUS = 5;
  private static final int TYPE_ERROR = 0x8001;

  /** STATE_HOLE, STATE_ZERO. */
  private static final int HOLE = 1 | 2;

  /** A reply with no payload. An {@code error} of 0 is success. */
  void status(NbdRequest request, int error) throws IOException {
    if (structured && error != 0) {
      wire.send(chunk(request, TYPE_ERROR, 6), ByteBuffer.allocate(6).putInt(0, error));
    } else {
      wire.send(simple(request, error));
    }
  }

  void data(NbdRequest request, List<ByteBuffer> parts) throws IOException {
    List<ByteBuffer> message = new ArrayList<>();
    if (!structured) {
      message.add(simple(request, 0));
    } else if (request.length() == 0) {
      message.add(chunk(request, TYPE_NONE, 0));
    } else {
      message.add(chunk(request, TYPE_OFFSET_DATA, 8 + (int) request.length()));
      message.add(ByteBuffer.allocate(8).putLong(0, request.offset()));
    }
    message.addAll(parts);
    wire.send(message.toArray(ByteBuffer[]::new));
  }

  void extents(NbdRequest request, ImageApi.Image map) throws IOException {
    ByteBuffer payload =
        ByteBuffer.allocate(12 + 16 * map.data().all().size()).putInt(Wire.ALLOCATION_CONTEXT);
    long at = request.offset();
    for (Intervals.Interval data : map.data().all()) {
      if (at < data.from()) {
        payload.putInt((int) (data.from() - at)).putInt(HOLE);
      }
      payload.putInt((int) (data.to() - data.from())).putInt(0);
      at = data.to();
    }
    if (at < map.end()) {
      payload.putInt((int) (map.end() - at)).putInt(HOLE);
    }
    payload.flip().limit(request.has(NbdRequest.FLAG_REQ_ONE) ? 12 : payload.limit());
    wire.send(chunk(request, TYPE_BLOCK_STATUS, payload.limit()), payload);
  }

  private static ByteBuffer simple(NbdRequest request, int error) {
    return ByteBuffer.allocate(16)
        .putInt(SIMPLE_MAGIC)
        .putInt(error)
        .putLong(request.cookie())
        .flip();
  }

  private static ByteBuffer chunk(NbdRequest request, int type, int length) {
    return ByteBuffer.allocate(20)
        .putInt(STRUCTURED_MAGIC)
        .putShort(FLAG_DONE)
        .putShort((short) type)
        .putLong(request.cookie())
        .putInt(length)
        .flip();
  }
}
