package io.coreraid.blocks.internal.remote;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupReader;
import io.coreraid.blocks.internal.io.BulkInput;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.function.ObjectFunction;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.stream.Stream;

/** A DataNode runs an {@link ObjectFunction} over a range of a block. */
public final class SummariseFunction implements NodeFunction {
  private static final String NAME = "summarise";

  /** A function and its argument. */
  @SuppressWarnings("ArrayRecordComponent") // It is only handed on, never compared.
  public record Question(ObjectFunction function, byte[] argument) {}

  /**
   * On the block's own node; if that is lost, on another of the group, which decodes it; or else
   * here.
   */
  public static byte[] summarise(
      Plugins plugins, BlockIo io, Group group, Cell cell, Range range, Question question)
      throws IOException {
    OptionalInt node =
        Stream.concat(Stream.of(group.block(cell)), group.blocks().values().stream())
            .mapToInt(Block::node)
            .filter(id -> plugins.peer(id).isPresent())
            .findFirst();
    Optional<byte[]> there =
        node.isEmpty()
            ? Optional.empty()
            : plugins.call(
                node.getAsInt(),
                NAME,
                plugin -> {
                  WireWriter request = new Subject(group, cell).write();
                  plugin.send(
                      LocalPatch.write(request, List.of(range))
                          .text(question.function.name())
                          .bytes(question.argument));
                  return Tally.add(plugin.receive(), io, group).bytes();
                });
    return there.isPresent() ? there.get() : here(io, group, cell, range, question);
  }

  @Override
  public String name() {
    return NAME;
  }

  @Override
  public void serve(Channel caller, Site site) throws IOException {
    WireReader in = caller.receive();
    Subject subject = Subject.read(in);
    Group group = subject.group();
    Cell cell = subject.cell();
    Range range = LocalPatch.ranges(in).get(0);
    String name = in.text();
    ObjectFunction function =
        site.function(name)
            .orElseThrow(() -> new IOException("no jar on this DataNode has the function " + name));
    BlockIo io = site.io(group);
    byte[] summary = here(io, group, cell, range, new Question(function, in.bytes()));
    caller.send(Tally.of(io, group).bytes(summary));
  }

  private static byte[] here(BlockIo io, Group group, Cell cell, Range range, Question question)
      throws IOException {
    try (GroupReader reader = new GroupReader(io, group)) {
      Iterator<Range> pieces = Checksums.align(range).split(Channel.PIECE_BYTES).iterator();
      byte[] summary =
          question.function.summarise(
              question.argument,
              new BulkInput() {
                private ByteBuffer bytes = ByteBuffer.allocate(0);

                @Override
                public int read(byte[] into, int offset, int length) throws IOException {
                  if (!bytes.hasRemaining()) {
                    if (!pieces.hasNext()) {
                      return -1;
                    }
                    Range piece = pieces.next();
                    byte[] all = new byte[piece.length()];
                    reader.read(cell, piece, all);
                    bytes =
                        ByteBuffer.wrap(all)
                            .limit(Math.min(range.end(), piece.end()) - piece.start())
                            .position(Math.max(0, range.start() - piece.start()));
                  }
                  int count = Math.min(length, bytes.remaining());
                  bytes.get(into, offset, count);
                  return count;
                }
              });
      if (summary.length > ObjectFunction.MAX_BYTES) {
        throw new StoreException.Refused(
            "the function " + question.function.name() + " made a summary of more than 1 MiB");
      }
      return summary;
    }
  }
}
