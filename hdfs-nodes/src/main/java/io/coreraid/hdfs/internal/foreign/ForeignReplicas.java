package io.coreraid.hdfs.internal.foreign;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.ForeignBlocks;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupLocations;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.Hdfs;
import io.coreraid.hdfs.internal.dfs.HdfsBlocks;
import io.coreraid.hdfs.internal.dfs.Host;
import io.coreraid.hdfs.internal.dfs.Namespace;
import io.coreraid.hdfs.internal.dfs.Tier;
import io.coreraid.hdfs.internal.remote.MoveFunction;
import io.coreraid.hdfs.internal.remote.Plugins;
import io.coreraid.hdfs.internal.remote.RebuildFunction;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.FileUsage;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.nodes.ForeignFiles;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The cluster's own files, as the engine and HDFS-RAID need them. A lost block gets a new replica
 * under its own block id. Thread-safe.
 *
 * @param hosts the DataNode of each member that is online
 * @param tiers the tier of every member
 */
public record ForeignReplicas(
    Hdfs hdfs,
    Map<Integer, Host> hosts,
    Map<Integer, Node> online,
    Map<Integer, String> tiers,
    Plugins plugins)
    implements ForeignFiles {
  /**
   * How many DataNodes to try. A DataNode refuses a block while it still has an old replica, which
   * the NameNode may no longer list.
   */
  private static final int TRIES = 6;

  private static final Pattern MEMBER_FILE =
      Pattern.compile(".*/epoch-\\p{XDigit}{16}/nodes/(\\d{1,9})/(.*)");

  /** The foreign files of {@code nodes}, which must belong to a store on HDFS. */
  public static ForeignReplicas of(NodeSet nodes) {
    return (ForeignReplicas) nodes.foreign();
  }

  @Override
  public ForeignBlocks newReader() {
    return new HdfsBlocks(hdfs, hosts, HdfsBlocks.Tokens.NONE);
  }

  @Override
  public Optional<String> pathOf(Catalog catalog, ForeignId foreign) throws IOException {
    return new ProtectedFiles(catalog).find(foreign.inode()).map(ProtectedFile::path);
  }

  @Override
  public Map<String, Integer> damagedFiles() {
    try {
      return new Namespace(hdfs).corruptFiles("/");
    } catch (IOException e) {
      // A NameNode that has just started or taken over has yet to count replicas.
      return Map.of();
    }
  }

  @Override
  public List<Long> groupsIn(Catalog catalog, FileUsage usage, String path) throws IOException {
    Matcher own = MEMBER_FILE.matcher(path);
    if (own.matches()) {
      return usage.groupsIn(new NodeFile(Integer.parseInt(own.group(1)), own.group(2)));
    }
    ProtectedFiles files = new ProtectedFiles(catalog);
    List<Long> groups = new ArrayList<>();
    for (long inode : files.under(path)) {
      files.find(inode).ifPresent(file -> groups.addAll(file.groups()));
    }
    return groups;
  }

  /** Moves the replica of a foreign block from one DataNode to a member. */
  public void move(BlockIo io, Group group, Cell cell, String from, int node) throws IOException {
    MoveFunction.move(plugins, io, group, cell, from, node);
  }

  /** The tier of a group's parity. */
  String tierOf(Group group) {
    return group.blocks().values().stream()
        .filter(block -> !block.isForeign())
        .map(block -> tiers.get(block.node()))
        .filter(Objects::nonNull)
        .findFirst()
        .or(() -> tiers.values().stream().min(Comparator.comparing(Tier::valueOf)))
        .orElseThrow();
  }

  @Override
  public Map<Cell, Boolean> restore(
      BlockIo io, Group group, Predicate<Cell> wanted, Progress progress, Consumer<String> warnings)
      throws IOException {
    Map<Cell, Boolean> byXor = new TreeMap<>();
    Set<Cell> tried = new HashSet<>();
    // Helpers that turn out to be corrupt are restored in their turn.
    while (true) {
      GroupLocations found = io.locate(group);
      Set<Cell> unrecoverable = group.undetermined(found.lost());
      Optional<Cell> next =
          found.missing().stream()
              .filter(
                  cell ->
                      group.block(cell).isForeign()
                          && wanted.test(cell)
                          && !tried.contains(cell)
                          && !unrecoverable.contains(cell))
              // Fewest losses in the column first. Each restored block may let XOR repair the next.
              .min(
                  Comparator.comparingLong(
                      cell ->
                          group.shape().column(cell.column()).stream()
                              .filter(found.lost()::contains)
                              .count()));
      if (next.isEmpty()) {
        return byXor;
      }
      tried.add(next.get());
      Optional<Boolean> xor = restoreOne(io, group, next.get(), found.lost(), warnings);
      if (xor.isPresent()) {
        byXor.put(next.get(), xor.get());
        progress.advance(group.length(next.get()));
      }
    }
  }

  private Optional<Boolean> restoreOne(
      BlockIo io, Group group, Cell cell, Set<Cell> lost, Consumer<String> warnings)
      throws IOException {
    ReplicaLayout layout = ReplicaLayout.of(io, this, group, row -> true, Map.of());
    String cause = "no DataNode can take it";
    for (String place : layout.planner().placesFor(cell).stream().limit(TRIES).toList()) {
      try {
        return Optional.of(
            RebuildFunction.restore(plugins, io, group, cell, layout.member(place), lost));
      } catch (InterruptedIOException e) {
        throw e;
      } catch (IOException e) {
        cause = Failures.describe(e);
        if (e instanceof StoreException.DataLoss) {
          break;
        }
      }
    }
    warnings.accept(
        "could not restore blk_"
            + requireNonNull(group.block(cell).foreign()).blockId()
            + ": "
            + cause);
    return Optional.empty();
  }
}
