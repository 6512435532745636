package io.coreraid.hdfs.internal.dfs;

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
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.RemoteIterator;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.DirectoryListing;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.apache.hadoop.hdfs.protocol.SnapshottableDirectoryStatus;

/** The cluster's own files, by absolute paths. Caches a few directory listings. Not thread-safe. */
public final class Namespace {
  private static final long ROOT_ID = 16_385;
  private static final int REMEMBERED_DIRECTORIES = 32;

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
    return require(pathOf(hdfs.uri()));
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
    return moved.isEmpty()
        ? unmoved
        : Optional.of(moved.get().describe(hdfs, nameOf(inode).orElse(lastPath)));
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

  /** The paths that a pattern matches. */
  public List<String> glob(String pattern) throws IOException {
    FileStatus[] found = hdfs.fs().globStatus(new org.apache.hadoop.fs.Path(pattern));
    return found == null
        ? List.of()
        : Stream.of(found).map(status -> status.getPath().toUri().getPath()).toList();
  }

  /** The files under a path in which the NameNode knows of a block with no sound replica. */
  public SortedSet<String> corruptFiles(String path) throws IOException {
    SortedSet<String> files = new TreeSet<>();
    RemoteIterator<org.apache.hadoop.fs.Path> blocks =
        hdfs.fs().listCorruptFileBlocks(new org.apache.hadoop.fs.Path(path));
    while (blocks.hasNext()) {
      files.add(blocks.next().toUri().getPath());
    }
    files.removeIf(file -> !Inode.isWithin(file, path));
    return files;
  }

  /** The directories of which HDFS snapshots may be taken. */
  public List<String> snapshottable() throws IOException {
    SnapshottableDirectoryStatus[] found = client.getSnapshottableDirListing();
    return found == null
        ? List.of()
        : Stream.of(found).map(directory -> directory.getFullPath().toUri().getPath()).toList();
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
