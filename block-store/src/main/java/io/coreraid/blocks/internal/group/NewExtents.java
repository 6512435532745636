package io.coreraid.blocks.internal.group;

import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.ExtentFile;
import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.NodeFiles;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The extents that one commit writes. Each is synced in the background as soon as it is complete,
 * and after any failed sync the commit cannot succeed. Thread-safe.
 */
public final class NewExtents implements AutoCloseable {
  /** Free space that blocks never take, so that a full store can still record a removal. */
  public static final long RESERVE_BYTES = 16 << 20;

  /** A file on a node. */
  public record Placed(int node, ExtentId id) {}

  private record Directory(int node, String path) {}

  private final BlockIo io;
  private final RandomGenerator random;
  private final Pipeline<Boolean> syncs;
  private final List<Placed> created = new ArrayList<>();
  private final Set<Node.Output> open = ConcurrentHashMap.newKeySet();
  private volatile @Nullable IOException syncFailure;

  public NewExtents(BlockIo io, RandomGenerator random, Executor executor) {
    this.io = io;
    this.random = random;
    this.syncs = new Pipeline<>(executor, Pipeline.DISK_WINDOW, done -> {});
  }

  /**
   * Reserves the name of an extent, for example for a node that runs plans to write and sync. The
   * file is deleted later unless the commit refers to it.
   */
  public ExtentId reserve(int node, long group, Cell cell) {
    synchronized (created) {
      ExtentId id = new ExtentId(group, cell, random.nextLong());
      created.add(new Placed(node, id));
      return id;
    }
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
    requireNoSyncFailure();
    Extent extent = new Extent(reserve(node, group, cell), ranges, xor);
    Node target = io.node(node);
    if (target.freeBytes() < RESERVE_BYTES + extent.contentBytes()) {
      throw new StoreException.Refused(
          "node "
              + node
              + " ("
              + target.location()
              + ") is full; remove objects, or add a node and rebalance");
    }
    try {
      Node.Output output = target.create(extent.id().path(), extent.contentBytes());
      open.add(output);
      return new Writer(node, extent, output);
    } catch (IOException e) {
      throw failure(node, e);
    }
  }

  /** Waits until every finished extent will outlast a power loss. */
  public void makeDurable() throws IOException {
    Set<Directory> directories = new LinkedHashSet<>();
    for (Placed extent : created) {
      if (io.node(extent.node).size(extent.id.path()) >= 0) {
        directories.add(new Directory(extent.node, NodeFiles.directoryOf(extent.id.path())));
      }
    }
    for (Directory directory : directories) {
      sync(directory.node, node -> node.syncDirectory(directory.path));
    }
    syncs.finish();
    requireNoSyncFailure();
  }

  /**
   * Returns and forgets every extent that was reserved or begun since the last call, finished or
   * not.
   */
  public List<Placed> takeBegun() {
    List<Placed> begun = List.copyOf(created);
    created.clear();
    return begun;
  }

  private void sync(int node, Pipeline.Receiver<Node> action) throws IOException {
    syncs.submit(
        () -> {
          try {
            action.accept(io.node(node));
          } catch (IOException e) {
            syncFailure = failure(node, e);
          }
          return true;
        });
  }

  private void requireNoSyncFailure() throws IOException {
    IOException failure = syncFailure;
    if (failure != null) {
      throw failure;
    }
  }

  private IOException failure(int node, IOException cause) throws IOException {
    return new StoreException.DiskFailure(
        "cannot write to node "
            + node
            + " ("
            + io.node(node).location()
            + "): "
            + Failures.describe(cause),
        new NodeFailure(node, cause));
  }

  /** Closes the extents that were left unfinished. Their files remain. */
  @Override
  public void close() {
    syncs.close();
    List.copyOf(open).forEach(this::abandon);
  }

  private void abandon(Node.Output output) {
    try {
      if (open.remove(output)) {
        output.close();
      }
    } catch (IOException e) {
      // A failed close is harmless: no commit will refer to the file.
    }
  }

  /** One extent being written. */
  public final class Writer {
    private final int node;
    private final Extent extent;
    private final Node.Output output;
    private int written;

    private Writer(int node, Extent extent, Node.Output output) {
      this.node = node;
      this.extent = extent;
      this.output = output;
    }

    /** Appends the first {@code length} bytes of the array. */
    public void write(byte[] bytes, int length) throws IOException {
      try {
        output.write(bytes, 0, length);
      } catch (IOException e) {
        throw failure(node, e);
      }
      io.countWritten(length);
      written += length;
    }

    /** Completes the file, given its block's table of chunk checksums. */
    public Extent finish(int[] table) throws IOException {
      if (written != extent.contentBytes()) {
        throw new IllegalStateException("wrote " + written + " bytes for " + extent);
      }
      try {
        ExtentFile.writeFooter(output, io.store(), extent, table);
      } catch (IOException e) {
        throw failure(node, e);
      }
      open.remove(output);
      sync(
          node,
          target -> {
            try (output) {
              output.sync();
            }
          });
      return extent;
    }

    /** Closes the extent if it is unfinished. Its file remains. */
    public void abandon() {
      NewExtents.this.abandon(output);
    }
  }
}
