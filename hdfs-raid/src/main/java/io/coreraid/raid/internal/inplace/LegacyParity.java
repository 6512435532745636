package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.ForeignChecksums;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.HdfsFile;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.hdfs.internal.dfs.Namespace;
import io.coreraid.raid.internal.policy.Codec;
import io.coreraid.store.internal.catalog.Limits;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * A parity file that HDFS-RAID made. Each stripe is the first row of a group whose XOR row is lost,
 * so the usual planner decodes it.
 */
public record LegacyParity(Codec codec, HdfsFile source, HdfsFile parity) {

  /** The source file's usable parity file of the highest codec priority, if it has any. */
  public static Optional<LegacyParity> find(
      Namespace namespace, List<Codec> codecs, HdfsFile source) throws IOException {
    return findAll(namespace, codecs, source).stream().filter(LegacyParity::isUsable).findFirst();
  }

  /**
   * The parity files that HDFS-RAID would call valid: those with the source file's modification
   * time. They come in the order of {@code codecs}.
   */
  static List<LegacyParity> findAll(Namespace namespace, List<Codec> codecs, HdfsFile source)
      throws IOException {
    List<LegacyParity> found = new ArrayList<>();
    for (Codec codec : codecs) {
      namespace
          .find(codec.directory() + source.inode().path())
          .filter(
              parity ->
                  parity.inode().kind() != Inode.Kind.DIRECTORY
                      && parity.inode().modifiedMillis() == source.inode().modifiedMillis())
          .ifPresent(parity -> found.add(new LegacyParity(codec, source, parity)));
    }
    return found;
  }

  private boolean isUsable() {
    long blockBytes = source.inode().blockBytes();
    return codec.readable()
        && blockBytes <= Limits.MAX_BLOCK_BYTES
        && Stream.of(source, parity)
            .allMatch(file -> !file.open() && file.inode().kind() == Inode.Kind.PLAIN)
        && parity.blocks().size() == stripes() * codec.m()
        && parity.blocks().stream().allMatch(piece -> piece.length() == blockBytes)
        && IntStream.range(0, source.blocks().size())
            .allMatch(
                i ->
                    source.blocks().get(i).foreign().offset() == i * blockBytes
                        && source.blocks().get(i).length() > 0
                        && source.blocks().get(i).length() <= blockBytes);
  }

  /**
   * The stripes in which the source file lacks a block. They have no checksums until {@link
   * #check}.
   */
  List<Group> damagedStripes() {
    return IntStream.range(0, source.blocks().size())
        .filter(i -> source.blocks().get(i).replicas().sound().isEmpty())
        .map(i -> i / codec.k())
        .distinct()
        .mapToObj(this::stripe)
        .toList();
  }

  /**
   * Decodes a stripe, and returns it with its blocks' checksums. A parity file does not record its
   * stripe length, and a decode with no parity to spare cannot detect a wrong length. In that case
   * another stripe, with parity to spare, must confirm the length.
   *
   * @param configured whether the codec is known to be the site's own, so that its stripe length is
   *     trusted if no stripe has parity to spare
   */
  public Group check(BlockIo io, Group stripe, boolean configured) throws IOException {
    return ForeignChecksums.complete(
        io,
        stripe,
        () -> {
          // Within a single stripe, the stripe length makes no difference.
          OptionalInt witness =
              IntStream.range(0, stripes())
                  .filter(index -> index != stripe.id() && hasSpare(index))
                  .findFirst();
          if (witness.isPresent()) {
            return ForeignChecksums.complete(io, stripe(witness.getAsInt()), () -> true);
          }
          if (stripes() > 1 && !configured) {
            throw new StoreException.DataLoss(
                "the stripe length of its old parity is in doubt; set it in raid.codecs.json");
          }
          return true;
        });
  }

  private boolean hasSpare(int index) {
    return Stream.concat(
                source.blocks().stream().skip((long) index * codec.k()).limit(codec.k()),
                parity.blocks().stream().skip((long) index * codec.m()).limit(codec.m()))
            .filter(piece -> piece.replicas().sound().isEmpty())
            .count()
        < codec.m();
  }

  /**
   * The stripe that holds an offset of the source file. It has no checksums until {@link #check}.
   */
  public Group stripeAt(long offset) {
    return stripe((int) (offset / source.inode().blockBytes() / codec.k()));
  }

  private Group stripe(int index) {
    SortedMap<Cell, Block> blocks = new TreeMap<>();
    for (int column = 0; column < codec.k() + codec.m(); column++) {
      List<HdfsFile.FileBlock> pieces = (column < codec.k() ? source : parity).blocks();
      int at =
          column < codec.k() ? index * codec.k() + column : index * codec.m() + column - codec.k();
      if (at < pieces.size()) {
        int length = (int) pieces.get(at).length();
        blocks.put(new Cell(0, column), Block.of(pieces.get(at).foreign(), length, 0));
        blocks.put(new Cell(1, column), Block.owed(Block.FOREIGN_NODE, length, 0));
      }
    }
    return new Group(index, new Shape(codec.k() + codec.m(), codec.k(), 1), blocks);
  }

  private int stripes() {
    return (source.blocks().size() + codec.k() - 1) / codec.k();
  }
}
