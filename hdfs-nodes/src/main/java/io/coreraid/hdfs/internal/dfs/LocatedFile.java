package io.coreraid.hdfs.internal.dfs;

import io.coreraid.blocks.internal.extent.ForeignId;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.hadoop.fs.ParentNotDirectoryException;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.apache.hadoop.hdfs.protocol.HdfsLocatedFileStatus;
import org.apache.hadoop.hdfs.protocol.HdfsPartialListing;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.protocol.LocatedBlocks;
import org.apache.hadoop.ipc.RemoteException;
import org.apache.hadoop.security.AccessControlException;

/** The NameNode's answer about a file and its blocks. */
record LocatedFile(HdfsFileStatus status, boolean open, NavigableMap<Long, LocatedBlock> blocks) {
  /** The NameNode takes this many paths in a listing, unless it is told otherwise. */
  private static final int BATCH_PATHS = 100;

  /**
   * Looks up a file and its blocks; empty if the path does not exist. Unlike opening the file, this
   * leaves its access time alone. Block {@code tokens} are needed only to reach the blocks' bytes.
   */
  static Optional<LocatedFile> ask(DFSClient client, String path, boolean tokens)
      throws IOException {
    HdfsLocatedFileStatus status;
    try {
      status = client.getLocatedFileInfo(path, tokens);
    } catch (FileNotFoundException | ParentNotDirectoryException e) {
      return Optional.empty();
    } catch (AccessControlException e) {
      if (String.valueOf(e.getMessage()).contains("(is not a directory)")) {
        return Optional.empty();
      }
      throw e;
    }
    return Optional.ofNullable(status).map(LocatedFile::of);
  }

  private static LocatedFile of(HdfsLocatedFileStatus status) {
    LocatedBlocks found = status.getLocatedBlocks();
    NavigableMap<Long, LocatedBlock> blocks = new TreeMap<>();
    if (found != null) {
      found.getLocatedBlocks().forEach(block -> blocks.put(block.getStartOffset(), block));
      LocatedBlock last = found.getLastLocatedBlock();
      if (last != null && !found.isLastBlockComplete()) {
        blocks.put(last.getStartOffset(), last);
      }
    }
    return new LocatedFile(status, found != null && found.isUnderConstruction(), blocks);
  }

  /**
   * Looks up many files, a hundred in a call, with no tokens. The NameNode logs each that is
   * absent, so they should be likely to exist.
   */
  static Map<String, Optional<LocatedFile>> askAll(DFSClient client, List<String> paths)
      throws IOException {
    Map<String, Optional<LocatedFile>> found = new HashMap<>();
    for (int from = 0; paths.size() > 1 && from < paths.size(); from += BATCH_PATHS) {
      String[] batch =
          paths.subList(from, Math.min(paths.size(), from + BATCH_PATHS)).toArray(String[]::new);
      try {
        for (HdfsPartialListing listing :
            client.batchedListPaths(batch, HdfsFileStatus.EMPTY_NAME, true).getListings()) {
          List<HdfsFileStatus> entries = listing.getPartialListing();
          if (entries != null
              && entries.size() == 1
              && entries.get(0).isEmptyLocalName()
              && entries.get(0) instanceof HdfsLocatedFileStatus status) {
            found.put(batch[listing.getParentIdx()], Optional.of(of(status)));
          }
        }
      } catch (RemoteException refused) {
        // A router has no such call, and a NameNode may take fewer paths.
        break;
      }
    }
    for (String path : paths) {
      if (!found.containsKey(path)) {
        found.put(path, ask(client, path, false));
      }
    }
    return found;
  }

  /**
   * Looks up a file by inode id; empty if it has been deleted. The id in the answer is checked,
   * because HDFS resolves an id to a path, and a deleted file that lives on in an HDFS snapshot may
   * have left its path to another file.
   */
  static Optional<LocatedFile> ask(DFSClient client, long inode, boolean tokens)
      throws IOException {
    return ask(client, Inode.byId(inode), tokens)
        .filter(found -> found.status.getFileId() == inode);
  }

  Optional<LocatedBlock> block(ForeignId foreign) {
    return Optional.ofNullable(blocks.get(foreign.offset()))
        .filter(block -> foreignIdOf(block).equals(foreign));
  }

  ReplicaSet replicas(Hdfs hdfs, LocatedBlock block) {
    List<DatanodeInfo> sound =
        Stream.<DatanodeInfo>of(block.getLocations())
            .filter(node -> !block.isCorrupt() && hdfs.dataNodes().answers(node))
            .toList();
    Tier tier = Tier.ofPolicy(status.getStoragePolicy());
    List<String> onTier =
        IntStream.range(0, block.getLocations().length)
            .filter(
                i ->
                    sound.contains(block.getLocations()[i])
                        && block.getStorageTypes()[i] == tier.type())
            .mapToObj(i -> block.getLocations()[i].getDatanodeUuid())
            .sorted()
            .toList();
    return new ReplicaSet(
        sound.stream().map(DatanodeInfo::getDatanodeUuid).sorted().toList(),
        Stream.of(block.getLocations())
            .map(DatanodeInfo::getDatanodeUuid)
            .collect(Collectors.toSet()),
        (int) sound.stream().filter(DatanodeInfo::isInService).count(),
        status.getReplication(),
        tier,
        onTier);
  }

  HdfsFile describe(Hdfs hdfs, String path) {
    return new HdfsFile(
        Inode.of(path, status),
        open,
        blocks.values().stream()
            .map(
                block ->
                    new HdfsFile.FileBlock(
                        foreignIdOf(block), block.getBlockSize(), replicas(hdfs, block)))
            .toList());
  }

  private ForeignId foreignIdOf(LocatedBlock block) {
    return new ForeignId(
        status.getFileId(),
        block.getStartOffset(),
        block.getBlock().getBlockId(),
        block.getBlock().getGenerationStamp());
  }
}
