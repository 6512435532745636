package io.coreraid.blocks.internal.group;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.container.Container;
import io.coreraid.blocks.internal.crypto.DataKey;
import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.ExtentCipher;
import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.extent.Footer;
import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.log.LogWriter;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicLong;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The extents that one commit writes. Small ones go into their nodes' logs, and are written and
 * synced with the commit. The others go into containers, which are synced before it. Thread-safe.
 */
public final class NewExtents implements AutoCloseable {

  /** The most that one commit keeps in memory for the logs. */
  private static final int MAX_LOGGED_BYTES = 4 << 20;

  /** An extent of this length is synced as soon as it is complete, while the next is computed. */
  private static final int EAGER_SYNC_BYTES = 1 << 20;

  /** On a cluster, an extent up to this length that is moved shares a block with others. */
  private static final int MAX_PACKED_BYTES = 256 << 10;

  /** A node's free space is asked for at least once for this many bytes. */
  private static final long UNCHECKED_BYTES = 256 << 10;

  /**
   * What a commit has written.
   *
   * @param files the containers that it has begun or added to, in use or not
   * @param logged for each node, the first of its extents in that node's log
   */
  public record Written(Set<NodeFile> files, Map<Integer, Location> logged) {
    public static final Written NOTHING = new Written(Set.of(), Map.of());

    public Written plus(Written other) {
      Set<NodeFile> allFiles = new LinkedHashSet<>(files);
      allFiles.addAll(other.files);
      Map<Integer, Location> first = new TreeMap<>(logged);
      other.logged.forEach((node, location) -> first.merge(node, location, Location::earlier));
      return new Written(allFiles, first);
    }
  }

  private final BlockIo io;
  private final ExtentSpace space;
  private final RandomGenerator random;
  private final Pipeline<Boolean> syncs;
  private final Collection<Container> used = new ConcurrentLinkedQueue<>();
  private final Set<Container.Slot> open = ConcurrentHashMap.newKeySet();
  private final Set<NodeFile> reserved = ConcurrentHashMap.newKeySet();
  private final Map<Integer, Location> logged = new ConcurrentHashMap<>();

  /** For each node, what may still be written before its free space is asked for again. */
  private final Map<Integer, Long> allowance = new ConcurrentHashMap<>();

  /**
   * The containers that are being synced early, each by one task so that coding need not wait, and
   * whether they have more to sync.
   */
  private final Map<Container, Boolean> syncing = new ConcurrentHashMap<>();

  private final AtomicLong loggedBytes = new AtomicLong();
  private final Map<Integer, Container> packing = new HashMap<>();
  private volatile boolean logs = true;
  private volatile String lane = "";
  private volatile @Nullable IOException syncFailure;

  public NewExtents(BlockIo io, ExtentSpace space, RandomGenerator random, Executor executor) {
    this.io = io;
    this.space = space;
    this.random = random;
    this.syncs = new Pipeline<>(executor, Pipeline.DISK_WINDOW, done -> {});
  }

  /** For a node that runs plans, and writes the one extent that its caller has reserved. */
  public static NewExtents reserved(BlockIo io, long nonce) {
    return new NewExtents(io, ExtentSpace.ownFiles(), () -> nonce, Runnable::run);
  }

  /** Keeps later extents in containers apart, with those of other commits that name this lane. */
  public void useLane(String name) {
    lane = name;
  }

  /**
   * Keeps later extents out of the logs, which on a cluster are on other nodes and storage than
   * their own.
   */
  public void bypassLogs() {
    logs = false;
  }

  /** Whether an extent of this length would go into a log. */
  public boolean wouldLog(int node, int contentBytes) {
    return logs && space.log(node, contentBytes) != null;
  }

  /**
   * Reserves a container for a node that runs plans to write and sync, and returns the nonce that
   * names it. It is deleted later unless the commit refers to it.
   */
  public long reserve(int node) throws IOException {
    space.beforeNewFile(node);
    long nonce = nonce();
    reserved.add(new NodeFile(node, Location.Kind.CONTAINER.path(nonce)));
    return nonce;
  }

  /** Starts an extent, whose ranges must then be written in order. */
  public Writer create(int node, long group, Cell cell, List<Range> ranges) throws IOException {
    return create(node, group, cell, ranges, false);
  }

  /**
   * Starts an extent. If {@code xor} is true, it is a patch whose bytes are XORed onto older
   * extents instead of replacing them.
   */
  public Writer create(int node, long group, Cell cell, List<Range> ranges, boolean xor)
      throws IOException {
    return new Writer(node, new ExtentId(group, cell, nonce()), ranges, xor);
  }

  /**
   * Copies an extent into a container on its node. Empty if it is damaged or out of reach, or the
   * node has no room. Rot under a later patch is no damage, since no read or scrub meets it.
   */
  public Optional<Extent> move(Block block, Extent extent) throws IOException {
    int node = block.node();
    if (!takeRoom(node, extent.location().bytes())) {
      return Optional.empty();
    }
    List<Extent> all = block.extents();
    List<Extent> newer = all.subList(all.indexOf(extent) + 1, all.size());
    int stored = extent.location().bytes();
    Container.Slot slot =
        openSlot(node, stored, !io.node(node).isLocal() && stored <= MAX_PACKED_BYTES);
    try (ExtentReader reader = new ExtentReader(io, node, extent)) {
      reader.copyTo(
          bytes ->
              writing(
                  node,
                  () -> {
                    slot.write(bytes);
                    return true;
                  }),
          chunk -> Extents.replacedBy(io, node, newer).get(chunk));
      io.countWritten(extent.contentBytes());
      return Optional.of(extent.movedTo(finish(node, slot)));
    } catch (StoreException.Refused | StoreException.DiskFailure e) {
      throw e;
    } catch (IOException e) {
      io.noteFailure(block, e);
      return Optional.empty();
    } finally {
      abandon(slot);
    }
  }

  /** Waits until every finished extent in a container will outlast a power loss. */
  public void makeDurable() throws IOException {
    packing.clear();
    for (Container container : new LinkedHashSet<>(used)) {
      syncs.submit(() -> sync(container));
    }
    syncs.finish();
    requireNoSyncFailure();
  }

  /** What has been reserved or begun since the last {@link #release}, finished or not. */
  public Written written() {
    Set<NodeFile> files = new TreeSet<>(NodeFile.ORDER);
    files.addAll(reserved);
    used.forEach(container -> files.add(container.file()));
    return new Written(files, new TreeMap<>(logged));
  }

  /** Forgets what was written, which has been committed or never will be. */
  public void release() {
    used.forEach(space.containers()::release);
    used.clear();
    packing.clear();
    reserved.clear();
    logged.clear();
    allowance.clear();
    loggedBytes.set(0);
    io.unwritten().clear();
  }

  /** Closes the extents that were left unfinished. Their bytes remain. */
  @Override
  public void close() {
    syncs.close();
    List.copyOf(open).forEach(this::abandon);
    release();
  }

  private long nonce() {
    synchronized (random) {
      return random.nextLong() & Long.MAX_VALUE;
    }
  }

  private Container.Slot openSlot(int node, int bytes, boolean packed) throws IOException {
    requireNoSyncFailure();
    Container.Slot slot =
        writing(
            node,
            () -> {
              space.beforeNewFile(node);
              return packed
                  ? space
                      .containers()
                      .openPacked(used::add, packing.get(node), node, io.node(node), bytes, nonce())
                  : space.containers().open(used::add, lane, node, io.node(node), bytes, nonce());
            });
    if (packed) {
      packing.put(node, slot.container());
    }
    open.add(slot);
    return slot;
  }

  private Location finish(int node, Container.Slot slot) throws IOException {
    Location location = writing(node, slot::finish);
    abandon(slot);
    Container container = slot.container();
    if (location.bytes() >= EAGER_SYNC_BYTES && syncing.put(container, true) == null) {
      syncs.submit(
          () -> {
            do {
              syncing.put(container, false);
              sync(container);
            } while (!syncing.remove(container, false));
            return true;
          });
    }
    return location;
  }

  /** Takes room on a node, unless that would leave less than its reserve. */
  private boolean takeRoom(int node, int bytes) throws IOException {
    if (allowance.merge(node, (long) -bytes, Long::sum) >= 0) {
      return true;
    }
    long spare = io.space().room(node) - bytes;
    allowance.put(node, Math.min(spare, UNCHECKED_BYTES));
    return spare >= 0;
  }

  private void requireRoom(int node, int bytes) throws IOException {
    if (!takeRoom(node, bytes)) {
      throw new StoreException.Refused(
          "node "
              + node
              + " ("
              + io.node(node).location()
              + ") is full; remove objects and run 'coreraid compact', or add a node and"
              + " rebalance");
    }
  }

  private boolean sync(Container container) throws IOException {
    try {
      container.sync();
    } catch (IOException e) {
      int node = container.file().node();
      syncFailure = NodeFailure.writing(node, io.node(node), e);
    }
    return true;
  }

  private void requireNoSyncFailure() throws IOException {
    IOException failure = syncFailure;
    if (failure != null) {
      throw failure;
    }
  }

  private <T> T writing(int node, Pipeline.Task<T> work) throws IOException {
    try {
      return work.run();
    } catch (IOException e) {
      throw NodeFailure.writing(node, io.node(node), e);
    }
  }

  private void abandon(Container.Slot slot) {
    try {
      if (open.remove(slot)) {
        slot.close();
      }
    } catch (IOException e) {
      // A failed close is harmless: the extent was synced, or no commit will refer to it.
    }
  }

  /** One extent being written: to memory if it is for the log, and otherwise to its slot. */
  public final class Writer {
    private final int node;
    private final ExtentId id;
    private final List<Range> ranges;
    private final boolean xor;
    private final int contentBytes;
    private final byte[] identity;
    private final @Nullable LogWriter log;
    private final Container.@Nullable Slot slot;
    private final ByteBuffer memory;
    private final @Nullable ExtentCipher cipher;
    private int written;

    private Writer(int node, ExtentId id, List<Range> ranges, boolean xor) throws IOException {
      this.node = node;
      this.id = id;
      this.ranges = ranges;
      this.xor = xor;
      contentBytes = Footer.contentBytes(ranges);
      identity = Footer.identity(io.store(), id, xor, ranges);
      DataKey key = io.node(node).dataKey();
      cipher = key == null ? null : ExtentCipher.forWriting(key, contentBytes);
      int bytes =
          Footer.extentBytes(contentBytes, identity)
              + (key == null ? 0 : ExtentCipher.extraBytes(contentBytes));
      LogWriter offered = logs ? space.log(node, contentBytes) : null;
      log = offered != null && loggedBytes.addAndGet(bytes) <= MAX_LOGGED_BYTES ? offered : null;
      requireRoom(node, bytes);
      slot = log == null ? openSlot(node, bytes, false) : null;
      memory = ByteBuffer.allocate(log == null ? 0 : bytes);
    }

    /** Appends the first {@code length} bytes of the buffer. */
    public void write(ByteBuffer bytes, int length) throws IOException {
      int start = written;
      written += length;
      if (written > contentBytes || (length > 0 && start % Checksums.CHUNK_BYTES != 0)) {
        throw new IllegalStateException("too many bytes, or part of a chunk, for " + id);
      }
      if (cipher == null) {
        put(bytes.slice(0, length));
      } else {
        try (Buffers buffers = new Buffers()) {
          ByteBuffer sealed = buffers.take(length);
          cipher.encrypt(start / Checksums.CHUNK_BYTES, bytes.slice(0, length), sealed);
          put(sealed);
        }
      }
      io.countWritten(length);
    }

    /** Completes the extent, given its block's table of chunk checksums. */
    public Extent finish(int[] table) throws IOException {
      if (written != contentBytes) {
        throw new IllegalStateException(
            "wrote " + written + " of " + contentBytes + " bytes for " + id);
      }
      Footer footer = Footer.of(ranges, table).with(cipher);
      byte[] end = footer.toBytes(identity);
      put(ByteBuffer.wrap(cipher == null ? end : cipher.sealFooter(end)));
      io.cache().keep(id, footer);
      if (slot != null) {
        return new Extent(id, xor, contentBytes, NewExtents.this.finish(node, slot));
      }
      io.unwritten().put(id, memory.array());
      if (RecentExtents.takes(io.node(node), memory.limit())) {
        io.cache().recent().keep(id, memory.array());
      }
      Location location = requireNonNull(log).add(memory.array());
      logged.merge(node, location, Location::earlier);
      return new Extent(id, xor, contentBytes, location);
    }

    /** Closes the extent if it is unfinished. Its bytes remain. */
    public void abandon() {
      if (slot != null) {
        NewExtents.this.abandon(slot);
      }
    }

    private void put(ByteBuffer bytes) throws IOException {
      Container.Slot target = slot;
      if (target == null) {
        memory.put(bytes);
      } else {
        writing(
            node,
            () -> {
              target.write(bytes);
              return true;
            });
      }
    }
  }
}
