package io.coreraid.hdfs.internal.remote;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.BlockSource;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupWire;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.internal.kernel.RowCode;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;

/**
 * Updates a block in place on the DataNodes. The DataNode with the old data receives the new bytes,
 * and sends the difference to the DataNodes with the parity. So each changed range crosses the
 * network once for each block, where a RaidNode would fetch it and send it back.
 */
public final class UpdateFunction implements NodeFunction {
  private static final String NAME = "update";

  /**
   * Overwrites ranges that lie within one data block, and returns the patched group. Empty if a
   * plugin is missing or fails, and the caller must then do the update itself.
   *
   * @param incoming supplies the new bytes; only those within {@code edits} are used
   */
  static Optional<Group> call(
      Plugins plugins,
      NewExtents extents,
      BlockIo io,
      Group group,
      Cell cell,
      List<Range> edits,
      BlockSource incoming) {
    List<Cell> parity = List.copyOf(RowCode.parityOf(group.shape(), cell).keySet());
    List<Peer> peers =
        parity.stream().flatMap(other -> plugins.peer(group.block(other).node()).stream()).toList();
    if (peers.size() < parity.size()) {
      return Optional.empty();
    }
    int node = group.block(cell).node();
    return plugins.call(
        node,
        NAME,
        plugin -> {
          WireWriter request = LocalPatch.write(new BlockRef(group, cell).write(), edits);
          request.int64(extents.reserve(node));
          for (int i = 0; i < parity.size(); i++) {
            peers.get(i).write(request).int64(extents.reserve(peers.get(i).node()));
          }
          plugin.send(request);
          for (Range piece : LocalPatch.pieces(aligned(edits))) {
            byte[] bytes = new byte[piece.length()];
            incoming.read(cell, piece, ByteBuffer.wrap(bytes));
            WireWriter changed = new WireWriter();
            within(edits, piece)
                .forEach(edit -> changed.raw(Arrays.copyOfRange(bytes, edit.start(), edit.end())));
            plugin.send(changed);
          }
          Map<Cell, Block> patched = new TreeMap<>();
          for (int i = 0; i <= parity.size(); i++) {
            patched.putAll(
                GroupWire.blocks(
                    CallStats.add(plugin.receive(), io, group), group.id(), group.shape()));
          }
          if (!patched.containsKey(cell) || !patched.keySet().containsAll(parity)) {
            throw new IOException("the answer lacks a block");
          }
          return group.with(patched);
        });
  }

  @Override
  public String name() {
    return NAME;
  }

  @Override
  public void serve(Channel caller, CallContext context) throws IOException {
    WireReader in = caller.receive();
    BlockRef ref = BlockRef.read(in);
    Group group = ref.group();
    Cell cell = ref.cell();
    List<Range> edits = LocalPatch.ranges(in);
    BlockIo io = context.io(group);
    List<Channel> peers = new ArrayList<>();
    try (LocalPatch patch = new LocalPatch(io, group, cell, aligned(edits), in.int64())) {
      for (Map.Entry<Cell, Byte> parity : RowCode.parityOf(group.shape(), cell).entrySet()) {
        peers.add(context.call(Peer.read(in), DiffFunction.NAME));
        DiffFunction.begin(
            peers.get(peers.size() - 1),
            group,
            parity.getKey(),
            parity.getValue(),
            aligned(edits),
            in.int64());
      }
      for (Range piece : LocalPatch.pieces(aligned(edits))) {
        byte[] diff = patch.read(piece);
        byte[] updated = diff.clone();
        ByteBuffer changed = ByteBuffer.wrap(caller.receiveBytes());
        within(edits, piece).forEach(edit -> changed.get(updated, edit.start(), edit.length()));
        patch.write(piece, updated);
        for (int i = 0; i < diff.length; i++) {
          diff[i] ^= updated[i];
        }
        for (Channel peer : peers) {
          peer.send(diff, diff.length);
        }
      }
      Block block = patch.finish();
      caller.send(GroupWire.write(CallStats.of(io, group), Map.of(cell, block)));
      for (Channel peer : peers) {
        caller.send(new WireWriter().raw(peer.receiveBytes()));
      }
    } finally {
      for (Channel peer : peers) {
        peer.close();
      }
    }
  }

  private static List<Range> aligned(List<Range> edits) {
    return Range.union(edits.stream().map(Checksums::align).toList());
  }

  /** The parts of the edits that lie within a piece, relative to the piece's start. */
  private static List<Range> within(List<Range> edits, Range piece) {
    return edits.stream()
        .filter(edit -> edit.start() < piece.end() && edit.end() > piece.start())
        .map(
            edit ->
                new Range(
                    Math.max(edit.start(), piece.start()) - piece.start(),
                    Math.min(edit.end(), piece.end()) - piece.start()))
        .toList();
  }
}
