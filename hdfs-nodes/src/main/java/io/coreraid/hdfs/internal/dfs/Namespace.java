package io.coreraid.hdfs.internal.dfs;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.RemoteIterator;
import org.apache.hadoop.fs.permission.FsAction;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.inotify.EventBatchList;
import org.apache.hadoop.hdfs.protocol.DirectoryListing;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.apache.hadoop.security.AccessControlException;

/** The cluster's own files, by absolute paths. Caches a few directory listings. Not thread-safe. */
public final class Namespace {
  private static final long ROOT_ID = 16_385;
  private static final int REMEMBERED_DIRECTORIES = 32;
  private static final int NAMING_TRIES = 4;

  /** Is called for each file and directory. For a directory, it returns whether to enter it. */
  public interface Visitor {
    boolean visit(Inode inode) throws IOException;
  }

  private final Hdfs hdfs;
  private final DFSClient client;
  private final Map<Long, Map<Long, String>> children = new HashMap<>();

  public Namespace(Hdfs hdfs) {
    this.hdfs = hdfs;
    client = hdfs.fs().getClient();
  }

  /** The absolute path in a URI, which must name either this cluster or no cluster. */
  public String pathOf(String uri) throws StoreException {
    try {
      URI parsed =
          new org.apache.hadoop.fs.Path(uri.matches("(?i)hdfs://[^/]*") ? uri + "/" : uri).toUri();
      if ((parsed.getScheme() != null && !parsed.getScheme().equalsIgnoreCase("hdfs"))
          || !parsed.getPath().startsWith("/")) {
        throw new IllegalArgumentException("give hdfs://NAMENODE/PATH, or an absolute path");
      }
      if (parsed.getAuthority() != null && !isThisCluster(parsed)) {
        throw new IllegalArgumentException(
            "the store is on " + hdfs.fs().getUri() + ", and protects only that cluster");
      }
      if (parsed.getPath().matches("/\\.reserved(/.*)?|.*/\\.(snapshot|\\.)(/.*)?")) {
        throw new IllegalArgumentException(
            "name the files themselves, not a snapshot or a reserved path");
      }
      return parsed.getPath();
    } catch (IllegalArgumentException e) {
      throw new StoreException.Invalid("cannot use '" + uri + "': " + e.getMessage());
    }
  }

  public String uriOf(String path) {
    return hdfs.fs().getUri() + path;
  }

  /** The store's own directory. */
  public Inode store() throws IOException {
    return require(storePath());
  }

  public String storePath() throws StoreException {
    return pathOf(hdfs.uri());
  }

  public Inode require(String path) throws IOException {
    HdfsFileStatus status = client.getFileLinkInfo(path);
    if (status == null) {
      throw new StoreException.NotFound("no such file or directory: " + uriOf(path));
    }
    return Inode.of(path, status);
  }

  public Optional<HdfsFile> find(String path) throws IOException {
    return LocatedFile.ask(client, path, false).map(found -> found.describe(hdfs, path));
  }

  /**
   * Finds a file by inode id, under its current path, trying {@code lastPath} first. Empty only if
   * the file has been deleted.
   */
  public Optional<HdfsFile> find(long inode, String lastPath) throws IOException {
    Optional<HdfsFile> unmoved = find(lastPath).filter(file -> file.inode().id() == inode);
    Optional<LocatedFile> moved =
        unmoved.isPresent() ? Optional.empty() : LocatedFile.ask(client, inode, false);
    if (moved.isEmpty()) {
      return unmoved;
    }
    Optional<String> path = nameOf(inode);
    for (int tries = 1; tries < NAMING_TRIES && path.orElse(lastPath).equals(lastPath); tries++) {
      // A listing is out of date, or the file is moving again.
      children.clear();
      path = nameOf(inode);
    }
    return Optional.of(moved.get().describe(hdfs, path.orElse(lastPath)));
  }

  /**
   * Looks up many files in a few calls. They should be likely to exist, and those that do not are
   * left out.
   */
  public Map<String, HdfsFile> findAll(List<String> paths) throws IOException {
    Map<String, HdfsFile> files = new HashMap<>();
    LocatedFile.askAll(client, paths)
        .forEach(
            (path, found) -> found.ifPresent(file -> files.put(path, file.describe(hdfs, path))));
    return files;
  }

  /**
   * Visits a path and all that is under it, in order of name. What vanishes meanwhile is passed
   * over.
   */
  public void walk(Inode start, Visitor visitor) throws IOException {
    if (visitor.visit(start) && start.kind() == Inode.Kind.DIRECTORY) {
      list(
          start.path(),
          child -> walk(Inode.of(join(start.path(), child.getLocalName()), child), visitor));
    }
  }

  /** Refuses a directory whose permissions keep this user from listing it. */
  public void requireListable(Inode directory) throws IOException {
    try {
      client.checkAccess(directory.path(), FsAction.READ_EXECUTE);
    } catch (AccessControlException | FileNotFoundException e) {
      throw new StoreException.Refused(
          "cannot list "
              + uriOf(directory.path())
              + ": "
              + Failures.describe(e).lines().findFirst().orElse(""));
    }
  }

  /** The paths that a pattern matches. */
  public List<String> glob(String pattern) throws IOException {
    FileStatus[] found = hdfs.fs().globStatus(new org.apache.hadoop.fs.Path(pattern));
    return found == null
        ? List.of()
        : Stream.of(found).map(status -> status.getPath().toUri().getPath()).toList();
  }

  /**
   * The files under a path in which the NameNode knows of blocks with no sound replica, each with
   * how many.
   */
  public SortedMap<String, Integer> corruptFiles(String path) throws IOException {
    SortedMap<String, Integer> files = new TreeMap<>();
    RemoteIterator<org.apache.hadoop.fs.Path> blocks =
        hdfs.fs().listCorruptFileBlocks(new org.apache.hadoop.fs.Path(path));
    while (blocks.hasNext()) {
      files.merge(blocks.next().toUri().getPath(), 1, Integer::sum);
    }
    files.keySet().removeIf(file -> !Inode.isWithin(file, path));
    return files;
  }

  /** The directories that allow HDFS snapshots and have at least so many. */
  public List<String> snapshottable(int snapshots) throws IOException {
    return Stream.ofNullable(client.getSnapshottableDirListing())
        .flatMap(Stream::of)
        .filter(directory -> directory.getSnapshotNumber() >= snapshots)
        .map(directory -> directory.getFullPath().toUri().getPath())
        .toList();
  }

  /** The bytes that the cluster can still take, replicas counted. */
  public long freeBytes() throws IOException {
    return client.getDiskStatus().getRemaining();
  }

  /** The id of the NameNode's last transaction. */
  public long lastEdit() throws IOException {
    return client.getNamenode().getCurrentEditLogTxid();
  }

  /**
   * The next of the NameNode's transactions after one; empty if it no longer has those that follow.
   */
  public Optional<Edits> editsAfter(long id) throws IOException {
    EventBatchList answer = client.getNamenode().getEditsFromTxid(id + 1);
    // An answer may be empty for a moment, as while the NameNode starts a new segment.
    boolean gap =
        answer.getLastTxid() < 0
            ? answer.getSyncTxid() < id && lastEdit() < id
            : answer.getFirstTxid() != id + 1;
    return gap ? Optional.empty() : Optional.of(Edits.of(id, answer));
  }

  public int defaultReplication() throws IOException {
    return client.getServerDefaults().getReplication();
  }

  /** Does nothing to a file that has been deleted. */
  public void setReplication(long inode, int replication) throws IOException {
    try {
      client.setReplication(Inode.byId(inode), (short) replication);
    } catch (FileNotFoundException e) {
      // The next reconciliation of the file notices the deletion.
    }
  }

  public void delete(Inode file) throws IOException {
    client.delete(Inode.byId(file.id()), false);
  }

  /** Reads a file as any client would. */
  public Node.Input open(Inode file) throws IOException {
    FSDataInputStream in = client.createWrappedInputStream(client.open(Inode.byId(file.id())));
    return new Node.Input() {
      @Override
      public void read(long position, ByteBuffer into) throws IOException {
        in.readFully(position, into.slice());
      }

      @Override
      public void close() throws IOException {
        in.close();
      }
    };
  }

  /**
   * An inode's current path. HDFS has no call for this, so the path is built by listing each parent
   * directory in turn.
   */
  private Optional<String> nameOf(long inode) throws IOException {
    if (inode == ROOT_ID) {
      return Optional.of("/");
    }
    try {
      HdfsFileStatus parent = client.getFileInfo(Inode.byId(inode) + "/..");
      String name = parent == null ? null : childrenOf(parent.getFileId(), inode).get(inode);
      return parent == null || name == null
          ? Optional.empty()
          : nameOf(parent.getFileId()).map(directory -> join(directory, name));
    } catch (FileNotFoundException e) {
      return Optional.empty();
    }
  }

  private Map<Long, String> childrenOf(long directory, long wanted) throws IOException {
    Map<Long, String> known = children.get(directory);
    if (known != null && known.containsKey(wanted)) {
      return known;
    }
    Map<Long, String> names = new HashMap<>();
    list(Inode.byId(directory), child -> names.put(child.getFileId(), child.getLocalName()));
    if (children.size() >= REMEMBERED_DIRECTORIES) {
      children.clear();
    }
    children.put(directory, names);
    return names;
  }

  private void list(String directory, Pipeline.Receiver<HdfsFileStatus> receiver)
      throws IOException {
    DirectoryListing page = client.listPaths(directory, HdfsFileStatus.EMPTY_NAME);
    while (page != null) {
      for (HdfsFileStatus child : page.getPartialListing()) {
        // A directory that has just become a file lists as one entry with no name.
        if (!child.isEmptyLocalName()) {
          receiver.accept(child);
        }
      }
      page = page.hasMore() ? client.listPaths(directory, page.getLastName()) : null;
    }
  }

  private boolean isThisCluster(URI other) {
    URI own = hdfs.fs().getUri();
    return own.getAuthority().equalsIgnoreCase(other.getAuthority())
        || (portOf(own) == portOf(other)
            && own.getHost() != null
            && other.getHost() != null
            && new InetSocketAddress(own.getHost(), 0)
                .equals(new InetSocketAddress(other.getHost(), 0)));
  }

  private static int portOf(URI uri) {
    return uri.getPort() < 0 ? 8020 : uri.getPort();
  }

  private static String join(String directory, String name) {
    return (directory.equals("/") ? "" : directory) + "/" + name;
  }
}
