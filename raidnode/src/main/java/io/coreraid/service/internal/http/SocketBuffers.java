package io.coreraid.service.internal.http;

import io.coreraid.blocks.internal.io.Buffers;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.buffer.UnpooledDirectByteBuf;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.net.impl.ConnectionBase;

/**
 * Has a socket read into {@link Buffers}. Vert.x copies a body out of Netty's pools into the heap,
 * but hands other buffers on as they are. A buffer goes back to the pool when it is released, and
 * one that is dropped is left to the collector.
 */
final class SocketBuffers extends AdaptiveRecvByteBufAllocator {
  static final int MAX_BYTES = 64 << 10;

  private static final int LEAST_BYTES = 4096;

  private SocketBuffers() {
    super(LEAST_BYTES, LEAST_BYTES, MAX_BYTES);
    maxMessagesPerRead(RequestBytes.HIGH_CHUNKS);
  }

  /** Call it before the first read. */
  static void useFor(HttpConnection connection) {
    ((ConnectionBase) connection).channel().config().setRecvByteBufAllocator(new SocketBuffers());
  }

  @Override
  @SuppressWarnings("deprecation") // Netty still declares the method with this type.
  public Handle newHandle() {
    return new DelegatingHandle(super.newHandle()) {
      @Override
      public ByteBuf allocate(ByteBufAllocator unused) {
        return new Borrowed(new Buffers(), guess()).clear();
      }
    };
  }

  private static final class Borrowed extends UnpooledDirectByteBuf {
    private final Buffers lender;

    Borrowed(Buffers lender, int bytes) {
      super(UnpooledByteBufAllocator.DEFAULT, lender.take(bytes), bytes);
      this.lender = lender;
    }

    @Override
    protected void deallocate() {
      super.deallocate();
      lender.close();
    }
  }
}
