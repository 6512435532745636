package io.coreraid.hdfs.internal.remote;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import com.backblaze.erasure.Galois;
import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupWire;
import io.coreraid.blocks.internal.group.StoredBlocks;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.CoreCodec;
import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Executor;

/**
 * A DataNode checks its own blocks, and returns a short signature of each: the sum of its 32-byte
 * words, each times a power of 2 that depends only on its place. That is linear in the field, so a
 * group's signatures satisfy the same parity equations as its blocks.
 */
public final class VerifyFunction implements NodeFunction {
  private static final String NAME = "verify";
  private static final int SIGNATURE_BYTES = 32;
  private static final byte[][] TWICE_AND_ONCE = {{2, 1}};

  /**
   * Whether every block is sound and all parity agrees. This process reads and signs the blocks of
   * nodes that have no plugin.
   */
  static boolean isSound(Plugins plugins, BlockIo io, Group group, Executor executor)
      throws IOException {
    Shape shape = group.shape();
    Map<Cell, byte[]> found = new HashMap<>();
    try (Pipeline<Map<Cell, byte[]>> pipeline =
        new Pipeline<>(executor, Pipeline.DISK_WINDOW, found::putAll)) {
      for (int node : group.blocks().values().stream().map(Block::node).distinct().toList()) {
        pipeline.submit(
            () -> {
              Optional<Map<Cell, byte[]>> there =
                  plugins.call(node, NAME, plugin -> ask(plugin, io, group));
              return there.isPresent() ? there.get() : sign(io, group, node);
            });
      }
      pipeline.finish();
    }
    byte[][][] stored = new byte[shape.t() + 1][shape.n()][SIGNATURE_BYTES];
    byte[][][] fresh = new byte[shape.t() + 1][shape.n()][SIGNATURE_BYTES];
    found.forEach(
        (cell, signature) -> {
          stored[cell.row()][cell.column()] = signature;
          fresh[cell.row()][cell.column()] = signature.clone();
        });
    new CoreCodec(shape).encode(fresh);
    return found.keySet().equals(group.blocks().keySet()) && Arrays.deepEquals(stored, fresh);
  }

  @Override
  public String name() {
    return NAME;
  }

  @Override
  public void serve(Channel caller, CallContext context) throws IOException {
    Group group = GroupWire.group(caller.receive());
    BlockIo io = context.io(group);
    Map<Cell, byte[]> signatures = sign(io, group, context.node());
    WireWriter answer = CallStats.of(io, group);
    signatures.forEach((cell, signature) -> GroupWire.write(answer, cell).bytes(signature));
    caller.send(answer);
  }

  private static Map<Cell, byte[]> ask(Channel plugin, BlockIo io, Group group) throws IOException {
    plugin.send(GroupWire.write(new WireWriter(), group));
    Map<Cell, byte[]> signatures = new HashMap<>();
    for (WireReader in = CallStats.add(plugin.receive(), io, group); in.hasMore(); ) {
      signatures.put(GroupWire.cell(in, group.shape()), in.bytes());
    }
    return signatures;
  }

  /** The signatures of those of the node's blocks that are sound. */
  private static Map<Cell, byte[]> sign(BlockIo io, Group group, int node) throws IOException {
    Map<Cell, byte[]> signatures = new HashMap<>();
    // A short block counts as padded with zeros, as it does in the parity.
    Range longest = Checksums.align(group.span(group.blocks().keySet()));
    try (StoredBlocks stored = new StoredBlocks(io, group)) {
      for (Cell cell : group.blocks().keySet()) {
        if (group.block(cell).node() == node) {
          sign(io.kernel(), stored, cell, longest)
              .ifPresent(signature -> signatures.put(cell, signature));
        }
      }
    }
    return signatures;
  }

  private static Optional<byte[]> sign(Kernel kernel, StoredBlocks stored, Cell cell, Range range)
      throws IOException {
    byte[] bytes = new byte[Math.min(Channel.PIECE_BYTES, range.length())];
    byte[] chunk = new byte[CHUNK_BYTES];
    byte[] sum = new byte[CHUNK_BYTES];
    byte[] sofar = new byte[CHUNK_BYTES];
    Kernel.Pass step =
        kernel.multiply(
            TWICE_AND_ONCE,
            new ByteBuffer[] {ByteBuffer.wrap(sofar), ByteBuffer.wrap(chunk)},
            new ByteBuffer[] {ByteBuffer.wrap(sum)});
    for (Range piece : range.split(Channel.PIECE_BYTES)) {
      if (!stored.tryRead(cell, piece, ByteBuffer.wrap(bytes))) {
        return Optional.empty();
      }
      for (int at = 0; at < piece.length(); at += CHUNK_BYTES) {
        System.arraycopy(bytes, at, chunk, 0, CHUNK_BYTES);
        System.arraycopy(sum, 0, sofar, 0, CHUNK_BYTES);
        step.run(CHUNK_BYTES);
      }
    }
    byte[] signature = new byte[SIGNATURE_BYTES];
    for (int i = 0; i < CHUNK_BYTES; i++) {
      int lane = i % SIGNATURE_BYTES;
      signature[lane] = (byte) (Galois.multiply(signature[lane], (byte) 2) ^ sum[i]);
    }
    return Optional.of(signature);
  }
}
