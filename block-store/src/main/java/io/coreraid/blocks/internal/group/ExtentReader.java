package io.coreraid.blocks.internal.group;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.crypto.DataKey;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.ExtentCipher;
import io.coreraid.blocks.internal.extent.Footer;
import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.error.StoreException;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/** Verified reads of one extent. Its file is opened by the first read that needs it. */
final class ExtentReader implements AutoCloseable {
  private static final int PIECE_BYTES = 1 << 20;

  private final BlockIo io;
  private final int node;
  private final Extent extent;
  private Node.@Nullable Input input;
  private @Nullable Footer footer;

  ExtentReader(BlockIo io, int node, Extent extent) {
    this.io = io;
    this.node = node;
    this.extent = extent;
  }

  boolean isXor() {
    return extent.xor();
  }

  /** Takes the footer from the cache, and says whether it was there. */
  boolean findFooter() {
    footer = io.cache().find(extent.id());
    return footer != null;
  }

  Footer footer() throws IOException {
    if (footer == null) {
      footer = parse(footerBytes());
    }
    return footer;
  }

  void cacheFooter() throws IOException {
    io.cache().keep(extent.id(), footer());
  }

  /**
   * Reads whole chunks from the extent's {@code first} on, and throws unless they are as written.
   */
  void read(int first, ByteBuffer into) throws IOException {
    Footer known = footer();
    io.countRead(into.limit());
    // A piece is verified while it is still in the processor's cache. A cluster connects anew for
    // each read.
    int step = io.node(node).isLocal() ? PIECE_BYTES : Buffers.MAX_BYTES;
    for (int at = 0; at < into.limit(); at += step) {
      ByteBuffer piece = into.slice(at, Math.min(step, into.limit() - at));
      fetch(first * CHUNK_BYTES + at, piece);
      known.open(first + at / CHUNK_BYTES, piece);
    }
  }

  /**
   * Gives the sink the content and the footer as they are on the node. Throws at a chunk that is
   * corrupt, unless its number in the block is {@code hidden}.
   */
  void copyTo(Pipeline.Receiver<ByteBuffer> sink, IntPredicate hidden) throws IOException {
    byte[] stored = footerBytes();
    Footer parsed = parse(stored);
    try (Buffers buffers = new Buffers()) {
      ByteBuffer bytes = buffers.take(Math.min(PIECE_BYTES, extent.contentBytes()));
      ByteBuffer scratch = buffers.take(CHUNK_BYTES);
      for (Range piece : new Range(0, extent.contentBytes()).split(PIECE_BYTES)) {
        io.countRead(piece.length());
        fetch(piece.start(), bytes.slice(0, piece.length()));
        for (Range chunk : piece.split(CHUNK_BYTES)) {
          int index = chunk.start() / CHUNK_BYTES;
          try {
            parsed.open(
                index,
                scratch
                    .slice(0, chunk.length())
                    .put(0, bytes, chunk.start() - piece.start(), chunk.length()));
          } catch (StoreException.Corrupt e) {
            if (!hidden.test(parsed.chunk(index))) {
              throw e;
            }
          }
        }
        sink.accept(bytes.slice(0, piece.length()));
      }
    }
    sink.accept(ByteBuffer.wrap(stored));
  }

  private Footer parse(byte[] stored) throws IOException {
    DataKey key = io.node(node).dataKey();
    return key == null
        ? Footer.parse(stored, io.store(), extent)
        : ExtentCipher.openFooter(key, stored, io.store(), extent);
  }

  private byte[] footerBytes() throws IOException {
    byte[] bytes = new byte[extent.footerBytes()];
    fetch(extent.contentBytes(), ByteBuffer.wrap(bytes));
    return bytes;
  }

  private void fetch(int position, ByteBuffer into) throws IOException {
    byte[] stored = io.unwritten().get(extent.id());
    if (stored == null
        && io.trustsRecentExtents()
        && RecentExtents.takes(io.node(node), extent.location().bytes())) {
      stored = recent();
    }
    if (stored != null) {
      into.put(0, stored, position, into.limit());
    } else {
      fetchFromNode(position, into);
    }
  }

  /** One call fetches the content and the footer together. */
  private byte[] recent() throws IOException {
    byte[] stored = io.cache().recent().find(extent.id());
    if (stored == null) {
      stored = new byte[extent.location().bytes()];
      fetchFromNode(0, ByteBuffer.wrap(stored));
      io.cache().recent().keep(extent.id(), stored);
    }
    return stored;
  }

  private void fetchFromNode(int position, ByteBuffer into) throws IOException {
    Location location = extent.location();
    Node holder = io.node(node);
    try {
      if (input == null) {
        input = io.cache().files().open(holder, extent);
      }
      input.read(location.offset() + position, into);
    } catch (IOException first) {
      // A cluster has tried again already, and tells damage from absence itself.
      if (!holder.isLocal() || first instanceof StoreException) {
        throw first;
      }
      requireThere(holder, first);
      try (Node.Input own = holder.open(extent.path(), location.offset(), location.bytes())) {
        own.read(location.offset() + position, into);
      } catch (NoSuchFileException | EOFException absent) {
        requireThere(holder, absent);
        throw absent;
      } catch (IOException second) {
        throw ReadError.of(second);
      }
    }
  }

  /** A disk that has been unmounted looks like one that has lost its files. */
  private void requireThere(Node holder, IOException failure) throws IOException {
    long label;
    try {
      label = holder.size(Label.FILE);
    } catch (IOException e) {
      throw ReadError.of(e);
    }
    if (label < 0) {
      throw new Node.Unreachable(extent.path(), failure);
    }
  }

  @Override
  public void close() {
    try {
      if (input != null) {
        input.close();
      }
    } catch (IOException e) {
      // A failed close is harmless: every byte read has been verified.
    }
  }
}
