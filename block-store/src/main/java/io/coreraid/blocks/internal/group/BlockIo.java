package io.coreraid.blocks.internal.group;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * State that the block readers and writers of one operation share: the online nodes, the damage
 * found so far, and the counts of bytes. Thread-safe.
 */
public final class BlockIo {
  private static final int MAX_TABLES = 256;

  private final long store;
  private final Map<Integer, Node> online;
  private final Supplier<Kernel> kernel;
  private final ForeignBlocks foreignBlocks;
  private final Meter meter;
  private final ExtentCache cache;

  /** The bytes of this operation's extents that wait in memory for its commit to write them. */
  private final Map<ExtentId, byte[]> unwritten = new ConcurrentHashMap<>();

  /**
   * Foreign blocks that this operation found damaged. They have no extent to list in {@code
   * damaged}.
   */
  private final Set<Block> damagedForeign = ConcurrentHashMap.newKeySet();

  private final Set<ExtentId> damaged = ConcurrentHashMap.newKeySet();

  /** Blocks that this operation could not read, with no proof that they are damaged. */
  private final Set<Block> unread = ConcurrentHashMap.newKeySet();

  private final Set<Block> readErrors = ConcurrentHashMap.newKeySet();

  private final KnownHolders located = new KnownHolders();

  private final Set<Integer> bypassed = ConcurrentHashMap.newKeySet();
  private final Map<Block, int[]> tables = new ConcurrentHashMap<>();
  private final LongAdder bytesRead = new LongAdder();
  private final LongAdder bytesWritten = new LongAdder();
  private final FreeSpace space = new FreeSpace(this);
  private volatile boolean trustsRecent;

  /**
   * {@code kernel} is called only when there is something to compute, as a kernel is slow to load.
   */
  public BlockIo(
      long store,
      Map<Integer, Node> online,
      ForeignBlocks foreignBlocks,
      Supplier<Kernel> kernel,
      Set<ExtentId> knownDamage,
      Meter meter) {
    this(store, online, foreignBlocks, kernel, knownDamage, meter, new ExtentCache());
  }

  /** For an operation that shares its cache with others. */
  public BlockIo(
      long store,
      Map<Integer, Node> online,
      ForeignBlocks foreignBlocks,
      Supplier<Kernel> kernel,
      Set<ExtentId> knownDamage,
      Meter meter,
      ExtentCache cache) {
    this.cache = cache;
    this.store = store;
    this.foreignBlocks = foreignBlocks;
    this.meter = meter;
    this.online = Map.copyOf(online);
    this.kernel = kernel;
    damaged.addAll(knownDamage);
  }

  /**
   * Lets later reads take a cluster's small extents from the cache. That is for an operation that
   * wants the bytes, and not for one that asks how the nodes are.
   */
  public void trustRecentExtents() {
    trustsRecent = true;
  }

  boolean trustsRecentExtents() {
    return trustsRecent;
  }

  public PlanExecutor newExecutor(Shape shape) {
    return new PlanExecutor(shape, kernel.get());
  }

  /** See {@link Node#startRestartable}. */
  public <T> Pipeline.Task<T> startRestartable(Pipeline.Task<T> work) {
    return online.isEmpty() ? work : online.values().iterator().next().startRestartable(work);
  }

  public <T> T runRestartable(Pipeline.Task<T> work) throws IOException {
    return startRestartable(work).run();
  }

  /**
   * The blocks that are out of reach, owed, cut short, known as damaged or stale. Reads no content.
   */
  public Set<Cell> lostBlocks(Group group) {
    return locate(group).lost();
  }

  /**
   * Like {@link #lostBlocks}, for planning a change. It trusts the cache's lengths of files, so it
   * may overlook one that has only just gone, which a read then decodes around.
   */
  public Set<Cell> presumedLost(Group group) {
    Set<Cell> lost = new TreeSet<>();
    group
        .blocks()
        .forEach(
            (cell, block) -> {
              if (isKnownLost(block) || !isPresumedThere(block)) {
                lost.add(cell);
              }
            });
    return lost;
  }

  private boolean isPresumedThere(Block block) {
    try {
      ForeignId foreign = block.foreign();
      if (foreign != null) {
        return !foreignBlocks.holders(foreign).orElse(Set.of()).isEmpty();
      }
      Node node = node(block.node());
      for (Extent extent : block.extents()) {
        boolean logged =
            extent.location().kind() == Location.Kind.SEGMENT
                && trustsRecent
                && cache.recent().find(extent.id()) != null;
        if (!logged && !cache.files().holds(node, extent) && !unwritten.containsKey(extent.id())) {
          return false;
        }
      }
      return true;
    } catch (IOException e) {
      return false;
    }
  }

  /** Finds which of a group's blocks are lost, and which nodes hold the rest. Reads no content. */
  public GroupLocations locate(Group group) {
    GroupLocations found =
        new GroupLocations(new TreeSet<>(), new TreeSet<>(), new TreeSet<>(), new TreeMap<>());
    group
        .blocks()
        .forEach(
            (cell, block) -> {
              List<Set<String>> holders = isKnownLost(block) ? List.of(Set.of()) : holders(block);
              if (holders.isEmpty()) {
                found.stale().add(cell);
              }
              if (holders.isEmpty() || holders.contains(Set.of())) {
                found.lost().add(cell);
                return;
              }
              List<String> ofAll =
                  holders.get(0).stream()
                      .filter(
                          holder -> holders.stream().allMatch(ofPart -> ofPart.contains(holder)))
                      .sorted()
                      .toList();
              found.holders().put(cell, ofAll);
              if (!block.isForeign()
                  && !ofAll.contains(requireNonNull(online.get(block.node())).identity())) {
                found.misplaced().add(cell);
              }
            });
    return found;
  }

  /**
   * Returns the group with each foreign block's node set to an online member that holds the block,
   * if there is one.
   */
  public Group withHolders(Group group) {
    Map<Cell, Block> held = new TreeMap<>();
    group
        .blocks()
        .forEach(
            (cell, block) -> {
              List<Set<String>> holders = block.isForeign() ? holders(block) : List.of();
              holders.forEach(
                  some ->
                      online.forEach(
                          (id, node) -> {
                            if (some.contains(node.identity())) {
                              held.put(
                                  cell,
                                  new Block(
                                      id,
                                      block.length(),
                                      block.checksum(),
                                      List.of(),
                                      block.foreign()));
                            }
                          }));
            });
    return group.with(held);
  }

  public ForeignBlocks foreignBlocks() {
    return foreignBlocks;
  }

  /**
   * Returns one set of holders for each of a block's extents, or a single set for a foreign block.
   * The list is empty if the foreign block is stale.
   */
  private List<Set<String>> holders(Block block) {
    List<Set<String>> holders = new ArrayList<>();
    ForeignId foreign = block.foreign();
    try {
      if (foreign != null) {
        foreignBlocks.holders(foreign).ifPresent(holders::add);
      }
      for (Extent extent : block.extents()) {
        Node node = node(block.node());
        holders.add(
            unwritten.containsKey(extent.id())
                ? Set.of(node.identity())
                : located.of(node, extent));
      }
    } catch (IOException e) {
      // A block whose holders cannot be looked up counts as lost.
      holders.add(Set.of());
    }
    return holders;
  }

  /**
   * On a cluster, looks up in a few calls what {@link #locate} would ask about these groups file by
   * file.
   */
  public void prefetch(Collection<Group> groups) {
    Map<Node, List<Extent>> extents = new HashMap<>();
    Set<Long> inodes = new TreeSet<>();
    for (Group group : groups) {
      for (Block block : group.blocks().values()) {
        ForeignId foreign = block.foreign();
        Node node = online.get(block.node());
        if (foreign != null) {
          inodes.add(foreign.inode());
        } else if (node != null && !node.isLocal()) {
          block.extents().stream()
              .filter(extent -> extent.location().kind() != Location.Kind.OWN_FILE)
              .forEach(extents.computeIfAbsent(node, none -> new ArrayList<>())::add);
        }
      }
    }
    try {
      foreignBlocks.prefetch(inodes);
      for (Map.Entry<Node, List<Extent>> each : extents.entrySet()) {
        located.lookUp(each.getKey(), each.getValue());
      }
    } catch (IOException e) {
      // Looking at each group shows which blocks are out of reach.
    }
  }

  /** Whether the extents are encrypted, so that only this process can read them. */
  public boolean isEncrypted() {
    return online.values().stream().anyMatch(node -> node.dataKey() != null);
  }

  public Kernel kernel() {
    return kernel.get();
  }

  public FreeSpace space() {
    return space;
  }

  /** Counts the bytes of block I/O that a node did when it ran a plan for this operation. */
  public void countOffloaded(long read, long written) {
    for (long left = read; left > 0; left -= Integer.MAX_VALUE) {
      countRead((int) Math.min(left, Integer.MAX_VALUE));
    }
    countWritten(Math.toIntExact(written));
  }

  /** Content bytes read from nodes so far. */
  public long bytesRead() {
    return bytesRead.sum();
  }

  /** Content bytes written to nodes so far. */
  public long bytesWritten() {
    return bytesWritten.sum();
  }

  /** The damaged blocks, each named by its base extent. */
  public Set<ExtentId> damaged() {
    return Set.copyOf(damaged);
  }

  /** The nodes that a read had to decode around. */
  public SortedSet<Integer> bypassedNodes() {
    return new TreeSet<>(bypassed);
  }

  ExtentCache cache() {
    return cache;
  }

  Map<ExtentId, byte[]> unwritten() {
    return unwritten;
  }

  long store() {
    return store;
  }

  Node node(int id) throws IOException {
    Node node = online.get(id);
    if (node == null) {
      throw new IOException("node " + id + " is offline");
    }
    return node;
  }

  boolean isReachable(Block block) {
    return block.isForeign()
        ? !damagedForeign.contains(block)
        : !block.isOwed() && online.containsKey(block.node());
  }

  public boolean isKnownLost(Block block) {
    return !isReachable(block)
        || (!unread.isEmpty() && unread.contains(block))
        || (!damaged.isEmpty() && block.base().filter(damaged::contains).isPresent());
  }

  public void noteDamage(Block block) {
    block.base().ifPresentOrElse(damaged::add, () -> damagedForeign.add(block));
  }

  /** Takes blocks that an earlier operation found damaged. */
  public void addKnownDamage(Set<ExtentId> blocks) {
    damaged.addAll(blocks);
  }

  /** The blocks for which a node that answers gave an error. That alone is no proof of damage. */
  public Set<Block> readErrors() {
    return Set.copyOf(readErrors);
  }

  /** Notes why a block could not be read, and returns whether that proves it to be damaged. */
  boolean noteFailure(Block block, IOException cause) {
    block.extents().forEach(extent -> cache.recent().forget(extent.id()));
    if (cause instanceof ReadError) {
      readErrors.add(block);
    }
    if (cause instanceof ReadError || cause instanceof Node.Hung) {
      unread.add(block);
      return false;
    }
    if (cause instanceof Node.Unreachable || cause instanceof InterruptedIOException) {
      return false;
    }
    noteDamage(block);
    return true;
  }

  void noteBypass(Block block) {
    if (!block.isForeign()) {
      bypassed.add(block.node());
    }
  }

  public void countRead(int bytes) {
    bytesRead.add(bytes);
    meter.count(bytes, 0);
  }

  void countWritten(int bytes) {
    bytesWritten.add(bytes);
    meter.count(0, bytes);
  }

  /**
   * The verified chunk checksums of a block that this operation has decoded whole; null if they are
   * not cached.
   */
  int @Nullable [] decodedTable(Block block) {
    return tables.get(block);
  }

  void rememberTable(Block block, int[] table) {
    if (tables.size() >= MAX_TABLES) {
      tables.clear();
    }
    tables.put(block, table);
  }
}
