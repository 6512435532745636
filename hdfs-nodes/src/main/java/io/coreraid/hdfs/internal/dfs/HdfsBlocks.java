package io.coreraid.hdfs.internal.dfs;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.ForeignBlocks;
import io.coreraid.blocks.internal.node.Node;
import java.io.BufferedOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.apache.hadoop.fs.StorageType;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.DatanodeID;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.protocol.datatransfer.DataTransferProtoUtil;
import org.apache.hadoop.hdfs.protocol.datatransfer.Sender;
import org.apache.hadoop.hdfs.protocol.proto.DataTransferProtos;
import org.apache.hadoop.hdfs.protocolPB.PBHelperClient;
import org.apache.hadoop.hdfs.security.token.block.BlockTokenIdentifier;
import org.apache.hadoop.security.token.Token;
import org.apache.hadoop.util.DataChecksum;

/** Blocks of the cluster's files, reached by HDFS's data-transfer protocol. Thread-safe. */
public final class HdfsBlocks implements ForeignBlocks {
  private static final long FRESH_NANOS = 1_000_000_000;
  private static final long PREFETCHED_NANOS = 10_000_000_000L;
  private static final int REMEMBERED_FILES = 4096;
  private static final int MOVE_MILLIS = 300_000;

  /**
   * Supplies the block token for writing a block. If block tokens are on, only a DataNode can issue
   * such a token.
   */
  public interface Tokens {
    Tokens NONE =
        (block, storage) -> {
          if (block.getBlockToken().getIdentifier().length > 0) {
            throw new IOException(
                "block tokens are on, so this takes the coreraid plugin on that DataNode");
          }
          return block.getBlockToken();
        };

    Token<BlockTokenIdentifier> forWriting(LocatedBlock block, StorageType storage)
        throws IOException;
  }

  private record CacheKey(long inode, boolean tokens) {}

  private record CachedFile(Optional<LocatedFile> file, long expiryNanos) {}

  private final Hdfs hdfs;
  private final DFSClient client;
  private final Map<Integer, Host> members;
  private final Tokens tokens;
  private final Map<CacheKey, CachedFile> cache = new ConcurrentHashMap<>();

  /** {@code members} has the DataNode, by member id, of each member that may be given replicas. */
  public HdfsBlocks(Hdfs hdfs, Map<Integer, Host> members, Tokens tokens) {
    this.hdfs = hdfs;
    this.client = hdfs.fs().getClient();
    this.members = members;
    this.tokens = tokens;
  }

  /** The foreign blocks of {@code io}, which must belong to a store on HDFS. */
  public static HdfsBlocks of(BlockIo io) {
    return (HdfsBlocks) io.foreignBlocks();
  }

  @Override
  public Optional<Set<String>> holders(ForeignId foreign) throws IOException {
    return find(foreign).map(replicas -> Set.copyOf(replicas.sound()));
  }

  /**
   * The block's replicas, or empty if the block is stale: no longer part of its file. The answer
   * may be a second old.
   */
  public Optional<ReplicaSet> find(ForeignId foreign) throws IOException {
    return file(foreign, false)
        .flatMap(file -> file.block(foreign).map(block -> file.replicas(hdfs, block)));
  }

  @Override
  public Input open(ForeignId foreign, int length) {
    return new ReplicaReader(hdfs, () -> block(foreign), length, this::refresh);
  }

  @Override
  public void prefetch(Set<Long> inodes) throws IOException {
    cache.clear();
    Map<String, Optional<LocatedFile>> found =
        LocatedFile.askAll(client, inodes.stream().map(Inode::byId).toList());
    long expiry = System.nanoTime() + PREFETCHED_NANOS;
    for (long inode : inodes) {
      cache.put(
          new CacheKey(inode, false),
          new CachedFile(
              requireNonNull(found.get(Inode.byId(inode)))
                  .filter(file -> file.status().getFileId() == inode),
              expiry));
    }
  }

  @Override
  public Node.Output restore(ForeignId foreign, int length, int node) throws IOException {
    refresh();
    LocatedBlock block = block(foreign);
    LocatedFile file = file(foreign, true).orElseThrow();
    if (block.getBlockSize() != length
        || (file.open() && file.blocks().lastKey() == foreign.offset())) {
      throw new IOException("the block is being written");
    }
    DatanodeInfo target = dataNode(node);
    StorageType storage = requireNonNull(members.get(node)).tier().type();
    return new ReplicaWriter(
        hdfs,
        block,
        target,
        storage,
        tokens.forWriting(block, storage),
        checksumOf(file),
        () -> {
          refresh();
          return find(foreign).orElseThrow(HdfsBlocks::changed).sound().isEmpty();
        });
  }

  /** Copies a replica to a member, and has HDFS delete the one on {@code from} some time later. */
  public void move(ForeignId foreign, String from, int node) throws IOException {
    LocatedBlock block = block(foreign);
    DatanodeInfo giver =
        Stream.<DatanodeInfo>of(block.getLocations())
            .filter(each -> each.getDatanodeUuid().equals(from))
            .findAny()
            .orElseThrow(HdfsBlocks::changed);
    DatanodeInfo taker = dataNode(node);
    StorageType storage = requireNonNull(members.get(node)).tier().type();
    Token<BlockTokenIdentifier> token = tokens.forWriting(block, storage);
    try (var peer = connect(client, taker, token)) {
      peer.setReadTimeout(MOVE_MILLIS);
      new Sender(new DataOutputStream(new BufferedOutputStream(peer.getOutputStream())))
          .replaceBlock(block.getBlock(), storage, token, from, giver, null);
      DataTransferProtos.BlockOpResponseProto answer;
      do {
        answer =
            DataTransferProtos.BlockOpResponseProto.parseFrom(
                PBHelperClient.vintPrefixed(peer.getInputStream()));
      } while (answer.getStatus() == DataTransferProtos.Status.IN_PROGRESS);
      DataTransferProtoUtil.checkBlockOpStatus(answer, "moving a replica");
    } finally {
      refresh();
    }
  }

  @Override
  public void refresh() {
    cache.clear();
  }

  static org.apache.hadoop.hdfs.net.Peer connect(
      DFSClient client, DatanodeInfo node, Token<BlockTokenIdentifier> token) throws IOException {
    return client.newConnectedPeer(
        new InetSocketAddress(node.getIpAddr(), node.getXferPort()), token, node);
  }

  /**
   * The checksum type and chunk size of the file's other blocks, so that a restored replica does
   * not change HDFS's checksum of the whole file.
   */
  private DataChecksum checksumOf(LocatedFile file) {
    for (LocatedBlock other :
        file.blocks().values().stream()
            .filter(block -> !file.replicas(hdfs, block).sound().isEmpty())
            .limit(3)
            .toList()) {
      try (ReplicaReader reader = new ReplicaReader(hdfs, () -> other, 1, this::refresh)) {
        return reader.checksum();
      } catch (IOException e) {
        // Try another block. Readers accept any type of checksum.
      }
    }
    return DataChecksum.newDataChecksum(DataChecksum.Type.CRC32C, 512);
  }

  private DatanodeInfo dataNode(int node) throws IOException {
    Host host = members.get(node);
    if (host == null) {
      throw new IOException("node " + node + " is offline");
    }
    return new DatanodeInfo.DatanodeInfoBuilder()
        .setNodeID(new DatanodeID(host.ip(), host.name(), host.uuid(), host.port(), 0, 0, 0))
        .build();
  }

  private LocatedBlock block(ForeignId foreign) throws IOException {
    return file(foreign, true)
        .flatMap(file -> file.block(foreign))
        .orElseThrow(HdfsBlocks::changed);
  }

  private Optional<LocatedFile> file(ForeignId foreign, boolean withTokens) throws IOException {
    CacheKey key = new CacheKey(foreign.inode(), withTokens);
    CachedFile answer = cache.get(key);
    if (answer == null || System.nanoTime() - answer.expiryNanos > 0) {
      answer =
          new CachedFile(
              LocatedFile.ask(client, foreign.inode(), withTokens),
              System.nanoTime() + FRESH_NANOS);
      if (cache.size() >= REMEMBERED_FILES) {
        cache.clear();
      }
      cache.put(key, answer);
    }
    return answer.file;
  }

  private static IOException changed() {
    return new IOException("the file has changed meanwhile");
  }
}
