package io.coreraid.hdfs.internal.dfs;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.Location;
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
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.CannotObtainBlockLengthException;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.client.HdfsDataInputStream;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.ipc.RemoteException;
import org.apache.hadoop.security.AccessControlException;
import org.jspecify.annotations.Nullable;

/**
 * A node whose files are in HDFS. The NameNode makes each create, rename and delete durable at
 * once, so directories need no sync. All the members of a store share the log of its journal.
 */
final class HdfsNode implements Node {
  /** The NameNode wants room for a whole block for each file that is open on a DataNode. */
  private static final int OPEN_FILES = 16;

  private static final int BUFFER_BYTES = 4096;

  private final Hdfs hdfs;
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

  /** The directory's storage policy sends the node's files to its tier. */
  @Override
  public void prepare() throws IOException {
    Tier tier = Tier.DISK;
    Location.Kind kind = Location.Kind.CONTAINER;
    if (placement instanceof ReplicaPlacement.Pinned pinned) {
      tier = pinned.host().tier();
    } else if (placement instanceof ReplicaPlacement.Replicated replicated) {
      tier = hdfs.dataNodes().tierFor(replicated.copies());
      kind = Location.Kind.SEGMENT;
    }
    makeDirectories(path(kind.directory()));
    if (!fs().getStoragePolicy(path("")).getName().equals(tier.policy())) {
      fs().setStoragePolicy(path(""), tier.policy());
    }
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
    Login.require();
    if (placement instanceof ReplicaPlacement.Pinned pinned && pinned.host().tier() != Tier.DISK) {
      // An earlier release made members of every tier, and set no policy.
      hdfs.once(path(""), this);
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
  public boolean isLocal() {
    return false;
  }

  @Override
  public Appender append(String name) throws IOException {
    Login.require();
    if (!(placement instanceof ReplicaPlacement.Replicated replicated)) {
      throw new IOException("the files of a DataNode grow only by concatenation");
    }
    return new HdfsAppender(hdfs, path(name), replicated.copies());
  }

  /** The source's block becomes a block of the target, and stays on its DataNode. */
  @Override
  public boolean concat(String target, String source) throws IOException {
    try {
      fs().concat(path(target), new Path[] {path(source)});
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
    // Extents skip HDFS's checksums, or one bad chunk would cost the whole extent. The journal
    // keeps them, so that HDFS tries another replica.
    boolean verify = placement instanceof ReplicaPlacement.Replicated || isInLog(name);
    HdfsDataInputStream in = stream(name, verify);
    List<LocatedBlock> blocks = overlapping(in.getAllBlocks(), start, bytes);
    Optional<Input> here =
        blocks.size() == 1 && !isInLog(name)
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
          if (e instanceof EOFException && position + into.limit() > in.getVisibleLength()) {
            throw e;
          }
          if (!verify) {
            throw new Unreachable(name, e);
          }
          readAsItIs(name, position, into);
        }
      }

      @Override
      public void close() throws IOException {
        in.close();
      }
    };
  }

  /** A log that was open when its DataNodes stopped has no length until it is sealed. */
  private HdfsDataInputStream stream(String name, boolean verify) throws IOException {
    DFSClient client = fs().getClient();
    String path = path(name).toUri().getPath();
    try {
      try {
        return client.createWrappedInputStream(client.open(path, BUFFER_BYTES, verify));
      } catch (CannotObtainBlockLengthException e) {
        HdfsAppender.seal(hdfs, path(name));
        return client.createWrappedInputStream(client.open(path, BUFFER_BYTES, verify));
      }
    } catch (FileNotFoundException e) {
      throw new NoSuchFileException(path(name).toString());
    } catch (AccessControlException e) {
      throw new StoreException.Refused("HDFS does not let this user read " + path(name));
    } catch (IOException e) {
      throw new StoreException.DiskFailure(
          "the NameNode did not open " + path(name) + ": " + Failures.describe(e), e);
    }
  }

  /** Where every replica has rotted, our own checksums show which bytes are harmed. */
  private void readAsItIs(String name, long position, ByteBuffer into) throws IOException {
    try (HdfsDataInputStream in = stream(name, false)) {
      in.readFully(position, into.slice());
    } catch (StoreException | NoSuchFileException e) {
      throw e;
    } catch (IOException e) {
      throw new Unreachable(name, e);
    }
  }

  @Override
  public long size(String name) throws IOException {
    try {
      return fs().getFileStatus(path(name)).getLen();
    } catch (FileNotFoundException e) {
      return -1;
    }
  }

  /** What is in the replicated log counts as being on this node. */
  @Override
  public Map<String, Holders> holders(List<String> names) throws IOException {
    Map<String, Optional<LocatedFile>> files =
        LocatedFile.askAll(
            fs().getClient(), names.stream().map(name -> path(name).toUri().getPath()).toList());
    Map<String, Holders> found = new HashMap<>();
    for (String name : names) {
      List<LocatedBlock> blocks =
          requireNonNull(files.get(path(name).toUri().getPath()))
              .map(file -> List.copyOf(file.blocks().values()))
              .orElse(List.of());
      found.put(
          name,
          (offset, length) -> {
            Set<String> holders = holdersOf(blocks, offset, length);
            return isInLog(name) && !holders.isEmpty() ? Set.of(identity()) : holders;
          });
    }
    return found;
  }

  private Set<String> holdersOf(List<LocatedBlock> all, long offset, long length) {
    List<LocatedBlock> blocks = overlapping(all, offset, length);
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
    fs().rename(path(from), path(to), Options.Rename.OVERWRITE);
  }

  @Override
  public void delete(String name) throws IOException {
    fs().delete(path(name), false);
  }

  @Override
  public void syncDirectory(String name) {}

  @Override
  public long freeBytes() {
    if (!(placement instanceof ReplicaPlacement.Pinned pinned)) {
      return 0;
    }
    return Math.max(
        0, hdfs.dataNodes().freeBytes(pinned.host()) - OPEN_FILES * pinned.hdfsBlockBytes());
  }

  @Override
  public long capacityBytes() {
    return placement instanceof ReplicaPlacement.Pinned pinned
        ? pinned.host().capacityBytes()
        : Long.MAX_VALUE;
  }

  /** Also takes the log from a writer that left it open. */
  @Override
  public Optional<LockFile.Held> tryLock() throws IOException {
    Optional<LockFile.Held> held = lock.run();
    try {
      if (held.isPresent()) {
        hdfs.sealLog(epoch);
      }
    } catch (IOException e) {
      // The length that the NameNode has covers every commit that was acknowledged. Later commits
      // outrank any other.
    }
    return held;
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
        fs().mkdir(path, FsPermission.getDirDefault());
      } catch (FileNotFoundException e) {
        throw hdfs.absent(path);
      }
    }
  }

  private Path path(String name) {
    return new Path(epoch, (isInLog(name) ? Hdfs.JOURNAL : directory) + "/" + name);
  }

  private DistributedFileSystem fs() throws StoreException {
    Login.require();
    return hdfs.fs();
  }

  private static boolean isInLog(String name) {
    return name.startsWith(Location.Kind.SEGMENT.directory() + "/");
  }
}
