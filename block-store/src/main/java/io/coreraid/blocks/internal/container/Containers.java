package io.coreraid.blocks.internal.container;

import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.node.Node;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The containers that a writer is filling: on each node, one for each <b>lane</b>. A large upload
 * has a lane of its own, so that deleting it deletes whole files. Thread-safe.
 *
 * <p>On a cluster, an extent is written as a container of its own, and then concatenated to the
 * lane's.
 */
public final class Containers implements Closeable {
  /** Bounds the open files. */
  private static final int MAX_OPEN = 256;

  private static final int MAX_LANES = 4096;

  /** Each extent that is concatenated is a block that the cluster lists with the file. */
  private static final int MAX_CONCATENATED = 256;

  /** However long its extents are, a container on a cluster takes this many. */
  private static final int LEAST_CONCATENATED = 16;

  private static final int PACKED_BYTES = 16 << 20;
  private static final int MAX_IDLE_TICKS = 60;

  /** Hears of each container that a transaction starts to use. It must {@link #release} them. */
  public interface User {
    void uses(Container container);
  }

  private record Lane(String name, int node) {}

  private final Reserve reserve;
  private final Map<Lane, Container> current = new LinkedHashMap<>(16, 0.75f, true);
  private final Map<NodeFile, Container> inUse = new HashMap<>();

  /** The reserve says when a container is full. */
  public Containers(Reserve reserve) {
    this.reserve = reserve;
  }

  /**
   * Finds a place for an extent.
   *
   * @param id a random number that is not negative, to name a container if one is made
   */
  public Container.Slot open(User user, String lane, int nodeId, Node node, int bytes, long id)
      throws IOException {
    Lane key = new Lane(lane, nodeId);
    Container fresh = new Container(nodeId, node, id, reserve.containerBytes(node));
    if (!node.isLocal()) {
      return ownFile(user, key, use(user, fresh), bytes);
    }
    Container known = find(key);
    if (known != null && !known.isSound()) {
      retire(known);
    }
    Container chosen;
    long offset;
    synchronized (this) {
      chosen = use(user, current.computeIfAbsent(key, absent -> fresh));
      offset = extend(chosen, bytes);
    }
    return chosen.slot(offset, bytes);
  }

  /**
   * Finds a place on a cluster for one of many small extents that one thread writes in turn. They
   * become one block of a new container, which takes no more once it is synced.
   *
   * @param last the container of the user's last such extent on this node, unless it has been
   *     synced
   */
  public Container.Slot openPacked(
      User user, @Nullable Container last, int nodeId, Node node, int bytes, long id)
      throws IOException {
    Container chosen =
        last != null && last.end + bytes <= PACKED_BYTES
            ? last
            : use(user, new Container(nodeId, node, id, PACKED_BYTES));
    chosen.end += bytes;
    return chosen.slot(chosen.end - bytes, bytes);
  }

  /**
   * Makes a container on a cluster that of its node's usual lane, unless it is full. Call it before
   * any transaction runs.
   */
  public synchronized boolean tryResume(NodeFile file, Node node, long bytes, int extents)
      throws IOException {
    long id = HexFormat.fromHexDigitsToLong(file.path().substring(file.path().indexOf('/') + 1));
    Container container = new Container(file.node(), node, id, reserve.containerBytes(node));
    container.end = bytes;
    container.extents = extents;
    return !isFull(container) && current.putIfAbsent(new Lane("", file.node()), container) == null;
  }

  /** Ends one use of a container. */
  public synchronized void release(Container container) {
    if (--container.users == 0) {
      inUse.remove(container.file());
      if (!current.containsValue(container)) {
        container.close();
      }
    }
  }

  /**
   * Stops adding to a file, so that it can be emptied or deleted. Returns false if a transaction
   * may still commit extents in it.
   */
  public synchronized boolean tryRetire(NodeFile file) {
    if (inUse.containsKey(file)) {
      return false;
    }
    List.copyOf(current.values()).stream()
        .filter(each -> each.nodeId == file.node() && each.file().equals(file))
        .forEach(this::retire);
    return true;
  }

  /** Closes the local containers that have taken nothing through many calls of this. */
  public synchronized void tick() {
    for (Container container : List.copyOf(current.values())) {
      if (container.node.isLocal() && ++container.idleTicks > MAX_IDLE_TICKS) {
        retire(container);
      }
    }
  }

  @Override
  public synchronized void close() {
    List.copyOf(current.values()).forEach(this::retire);
  }

  private synchronized @Nullable Container find(Lane lane) {
    return current.get(lane);
  }

  private synchronized Container use(User user, Container container) {
    container.users++;
    inUse.put(container.file(), container);
    user.uses(container);
    return container;
  }

  /** Takes bytes at the end of a container, and returns their offset. */
  private synchronized long extend(Container container, int bytes) {
    container.end += bytes;
    container.idleTicks = 0;
    container.extents++;
    if (isFull(container)) {
      retire(container);
    }
    if (current.size() > (container.node.isLocal() ? MAX_OPEN : MAX_LANES)) {
      retire(current.values().iterator().next());
    }
    return container.end - bytes;
  }

  private static boolean isFull(Container container) {
    return container.node.isLocal()
        ? container.end >= container.fullBytes
        : container.extents
            >= (container.end >= container.fullBytes ? LEAST_CONCATENATED : MAX_CONCATENATED);
  }

  private synchronized void retire(Container container) {
    current.values().remove(container);
    if (container.users == 0) {
      container.close();
    }
  }

  private Container.Slot ownFile(User user, Lane lane, Container own, int bytes)
      throws IOException {
    Node.Output output = own.node.create(own.path(), bytes);
    return new Container.Slot() {
      @Override
      public Container container() {
        return own;
      }

      @Override
      public void write(ByteBuffer piece) throws IOException {
        output.write(piece);
      }

      @Override
      public Location finish() throws IOException {
        output.sync();
        return join(user, lane, own, bytes);
      }

      @Override
      public void close() throws IOException {
        output.close();
      }
    };
  }

  /** Concatenates a synced extent to its lane's container, or else makes it that container. */
  private Location join(User user, Lane lane, Container own, int bytes) throws IOException {
    Container target;
    synchronized (this) {
      target = current.putIfAbsent(lane, own);
      if (target == null) {
        return new Location(Location.Kind.CONTAINER, own.id, extend(own, bytes), bytes);
      }
      use(user, target);
    }
    Container into = target;
    long offset =
        into.lock.exclusively(
            () -> {
              return into.concat(own);
            });
    if (offset < 0) {
      retire(into);
      return join(user, lane, own, bytes);
    }
    extend(into, bytes);
    return new Location(Location.Kind.CONTAINER, into.id, offset, bytes);
  }
}
