package io.coreraid.hadoop;

import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.ForeignBlocks;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.client.internal.api.FileMap;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.Hdfs;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.layout.SpanContent;
import io.coreraid.store.internal.views.AccessView;
import io.coreraid.store.internal.views.Address;
import io.coreraid.store.internal.views.ReadAhead;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A file as it was when it was opened. On HDFS, this client reads, verifies and decodes the blocks
 * itself. The RaidNode does not know of the reader and may move the blocks, so a read that finds
 * data lost asks for their new locations. Thread-safe.
 */
final class FileVersion implements Content {
  private static final int TRIES = 3;

  private final Session session;
  private final String name;
  private final Address address;
  private volatile Located located;

  private record Located(FileMap map, @Nullable BlockIo io) {}

  FileVersion(Session session, Address address) throws IOException {
    this.session = session;
    this.address = address;
    name = address.name();
    located = locate(session, name);
  }

  @Override
  public long size() {
    return located.map.size();
  }

  @Override
  public void read(long position, ByteBuffer into) throws IOException {
    for (int tries = 1; ; tries++) {
      Located known = located;
      try {
        read(known, position, into);
        return;
      } catch (StoreException.Refused | StoreException.DiskFailure e) {
        if (known.io == null) {
          throw e;
        }
        // This user may not read the store's directory in HDFS, or cannot just now. The RaidNode
        // can.
        located = new Located(known.map, null);
      } catch (StoreException.DataLoss e) {
        Located fresh = locate(session, name);
        if (!fresh.map.etag().equals(known.map.etag())) {
          throw new IOException(name + " changed while it was being read; open it again", e);
        }
        if (tries >= TRIES) {
          throw e;
        }
        located = fresh;
      }
    }
  }

  private void read(Located known, long position, ByteBuffer into) throws IOException {
    BlockIo io = known.io;
    if (io == null) {
      session.files().read(address.lead() + name, known.map.etag(), position, into);
      return;
    }
    Buffers.clear(into, 0, into.limit());
    for (Span span : Span.within(known.map.spans(), position, position + into.limit())) {
      GroupEntry entry = known.map.group(span.group());
      for (Span.Piece piece : span.pieces(entry)) {
        ByteBuffer part = into.slice((int) (piece.offset() - position), piece.range().length());
        if (address.view() != AccessView.SCAN
            || piece.range().length() >= ReadAhead.WINDOW_BYTES
            || !session.readAhead().tryRead(io, entry.group(), piece.cell(), piece.range(), part)) {
          new SpanContent(io, entry, span).read(piece.offset() - span.offset(), part);
        }
      }
    }
  }

  private static Located locate(Session session, String name) throws IOException {
    FileMap map = session.files().map(name);
    FileMap.Direct direct = map.direct();
    if (direct == null) {
      return new Located(map, null);
    }
    Hdfs hdfs = session.hdfs(direct.uri());
    List<Group> groups = new ArrayList<>();
    for (long id : map.groups().keySet()) {
      groups.add(map.group(id).group());
    }
    Map<Integer, Node> nodes = hdfs.extentsOf(direct.epoch(), groups, Hdfs.LocalReplicas.NONE);
    BlockIo io =
        new BlockIo(
            HexFormat.fromHexDigitsToLong(direct.store()),
            nodes,
            ForeignBlocks.NONE,
            Kernels::best,
            Set.of(),
            Meter.NONE,
            session.extents());
    io.trustRecentExtents();
    return new Located(map, io);
  }
}
