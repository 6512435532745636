package io.coreraid.hdfs.internal.dfs;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import java.io.EOFException;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.client.HdfsDataInputStream;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.ipc.RemoteException;
import org.apache.hadoop.security.AccessControlException;
import org.jspecify.annotations.Nullable;

/**
 * A node whose files are in HDFS. The NameNode makes each create, rename and delete durable at
 * once, so directories need no sync.
 */
final class HdfsNode implements Node {
  /** The NameNode wants room for a whole block for each file that is open on a DataNode. */
  private static final int OPEN_FILES = 16;

  private static final int BUFFER_BYTES = 4096;

  private final Hdfs hdfs;
  private final DistributedFileSystem fs;
  private final Path epoch;
  private final String directory;
  private final Hdfs.LocalReplicas local;
  private final @Nullable ReplicaPlacement placement;
  private final Pipeline.Task<Optional<LockFile.Held>> lock;

  /**
   * {@code placement} is null for a node that cannot create files. HDFS has no lock that dies with
   * its holder, so a local {@code lock} and the epoch together keep other writers out.
   */
  HdfsNode(
      Hdfs hdfs,
      Path epoch,
      String directory,
      @Nullable ReplicaPlacement placement,
      Hdfs.LocalReplicas local,
      Pipeline.Task<Optional<LockFile.Held>> lock) {
    this.local = local;
    this.hdfs = hdfs;
    this.fs = hdfs.fs();
    this.epoch = epoch;
    this.directory = directory;
    this.placement = placement;
    this.lock = lock;
  }

  @Override
  public String location() {
    return placement instanceof ReplicaPlacement.Pinned pinned
        ? pinned.host().address()
        : path("").toString();
  }

  @Override
  public String identity() {
    return placement instanceof ReplicaPlacement.Pinned pinned ? pinned.host().uuid() : location();
  }

  @Override
  public String rack() {
    return placement instanceof ReplicaPlacement.Pinned pinned ? pinned.host().rack() : "";
  }

  @Override
  public String device() {
    return placement instanceof ReplicaPlacement.Pinned pinned ? pinned.host().ip() : location();
  }

  @Override
  public void prepare() throws IOException {
    makeDirectories(path(""));
  }

  @Override
  public Output create(String name) throws IOException {
    return create(name, 0);
  }

  @Override
  public Output create(String name, int bytes) throws IOException {
    if (placement == null) {
      throw new IOException("no DataNode takes the files of " + location());
    }
    ReplicaPlacement sized =
        placement instanceof ReplicaPlacement.Pinned pinned && bytes > pinned.blockBytes()
            ? new ReplicaPlacement.Pinned(pinned.host(), bytes)
            : placement;
    try {
      return new HdfsOutput(hdfs, path(name), sized);
    } catch (FileNotFoundException noParent) {
      makeDirectories(path(name).getParent());
      return new HdfsOutput(hdfs, path(name), sized);
    }
  }

  @Override
  public boolean canAppend() {
    return false;
  }

  @Override
  public Appender append(String name) throws IOException {
    throw new IOException("the store's files in HDFS grow only by concatenation");
  }

  /** The source's block becomes a block of the target, and stays on its DataNode. */
  @Override
  public boolean concat(String target, String source) throws IOException {
    try {
      fs.concat(path(target), new Path[] {path(source)});
      return true;
    } catch (RemoteException refused) {
      // HDFS refuses files in an encryption zone or a snapshot, and a source with larger blocks.
      if (size(source) < 0) {
        throw refused;
      }
      return false;
    }
  }

  @Override
  public Input open(String name) throws IOException {
    return open(name, 0, Long.MAX_VALUE);
  }

  @Override
  public Input open(String name, long start, long bytes) throws IOException {
    HdfsDataInputStream in;
    try {
      // Extents skip HDFS's checksums, or one bad chunk would cost the whole extent. The journal
      // keeps them, so that HDFS tries another replica.
      boolean verify = placement instanceof ReplicaPlacement.Replicated;
      in =
          fs.getClient()
              .createWrappedInputStream(
                  fs.getClient().open(path(name).toUri().getPath(), BUFFER_BYTES, verify));
    } catch (FileNotFoundException e) {
      throw new NoSuchFileException(path(name).toString());
    } catch (AccessControlException e) {
      throw new StoreException.Refused("HDFS does not let this user read " + path(name));
    } catch (IOException e) {
      throw new StoreException.DiskFailure(
          "the NameNode did not open " + path(name) + ": " + Failures.describe(e), e);
    }
    List<LocatedBlock> blocks = overlapping(in.getAllBlocks(), start, bytes);
    Optional<Input> here =
        blocks.size() == 1
            ? local
                .open(blocks.get(0).getBlock())
                .map(block -> shifted(block, blocks.get(0).getStartOffset()))
            : Optional.empty();
    if (here.isPresent()
        || blocks.stream()
            .anyMatch(
                block -> Stream.of(block.getLocations()).noneMatch(hdfs.dataNodes()::answers))) {
      in.close();
      return here.orElseThrow(() -> new Unreachable(name, null));
    }
    return new Input() {
      @Override
      public void read(long position, ByteBuffer into) throws IOException {
        try {
          in.readFully(position, into.slice());
        } catch (IOException e) {
          throw e instanceof EOFException && position + into.limit() > in.getVisibleLength()
              ? e
              : new Unreachable(name, e);
        }
      }

      @Override
      public void close() throws IOException {
        in.close();
      }
    };
  }

  @Override
  public long size(String name) throws IOException {
    try {
      return fs.getFileStatus(path(name)).getLen();
    } catch (FileNotFoundException e) {
      return -1;
    }
  }

  @Override
  public Set<String> holders(String name, long offset, long length) throws IOException {
    List<LocatedBlock> blocks = overlapping(locate(name, offset, length), offset, length);
    if (blocks.isEmpty()
        || blocks.get(0).getStartOffset()
                + blocks.stream().mapToLong(LocatedBlock::getBlockSize).sum()
            < offset + length
        || blocks.get(0).isCorrupt()) {
      return Set.of();
    }
    return Stream.of(blocks.get(0).getLocations())
        .filter(hdfs.dataNodes()::answers)
        .map(DatanodeInfo::getDatanodeUuid)
        .collect(Collectors.toSet());
  }

  @Override
  public List<String> list(String name) throws IOException {
    return hdfs.names(path(name));
  }

  @Override
  public void rename(String from, String to) throws IOException {
    fs.rename(path(from), path(to), Options.Rename.OVERWRITE);
  }

  @Override
  public void delete(String name) throws IOException {
    fs.delete(path(name), false);
  }

  @Override
  public void syncDirectory(String name) {}

  @Override
  public long freeBytes() {
    if (!(placement instanceof ReplicaPlacement.Pinned pinned)) {
      return 0;
    }
    long remaining =
        hdfs.dataNodes().lastReport().stream()
            .filter(node -> node.getDatanodeUuid().equals(identity()))
            .mapToLong(DatanodeInfo::getRemaining)
            .findAny()
            .orElse(pinned.host().freeBytes());
    return Math.max(0, remaining - OPEN_FILES * pinned.hdfsBlockBytes());
  }

  @Override
  public long capacityBytes() {
    return placement instanceof ReplicaPlacement.Pinned pinned ? pinned.host().capacityBytes() : 0;
  }

  @Override
  public Optional<LockFile.Held> tryLock() throws IOException {
    return lock.run();
  }

  /** The blocks of a range of a file, or an empty list if the file does not exist. */
  private List<LocatedBlock> locate(String name, long offset, long length) throws IOException {
    try {
      return fs.getClient()
          .getLocatedBlocks(path(name).toUri().getPath(), offset, length)
          .getLocatedBlocks();
    } catch (FileNotFoundException e) {
      return List.of();
    }
  }

  private static List<LocatedBlock> overlapping(List<LocatedBlock> blocks, long start, long bytes) {
    return blocks.stream()
        .filter(
            block ->
                block.getStartOffset() + block.getBlockSize() > start
                    && block.getStartOffset() - start < bytes)
        .toList();
  }

  /** Reads a block by positions in its file. */
  private static Input shifted(Input block, long start) {
    return new Input() {
      @Override
      public void read(long position, ByteBuffer into) throws IOException {
        block.read(position - start, into);
      }

      @Override
      public void close() throws IOException {
        block.close();
      }
    };
  }

  /**
   * Creates one level at a time below the epoch's directory, so that an epoch that has been taken
   * over is never recreated.
   */
  private void makeDirectories(Path path) throws IOException {
    if (!path.equals(epoch)) {
      makeDirectories(path.getParent());
      try {
        fs.mkdir(path, FsPermission.getDirDefault());
      } catch (FileNotFoundException e) {
        throw new NoSuchFileException(
            epoch.toString(), null, "another RaidNode has taken the store over");
      }
    }
  }

  private Path path(String name) {
    return new Path(epoch, directory + "/" + name);
  }
}
