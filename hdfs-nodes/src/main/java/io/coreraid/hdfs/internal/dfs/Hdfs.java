package io.coreraid.hdfs.internal.dfs;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import java.io.Closeable;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.ConnectException;
import java.net.URI;
import java.nio.file.NoSuchFileException;
import java.security.SecureRandom;
import java.util.Collection;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.protocol.ExtendedBlock;

/**
 * A store's directory in HDFS. All that the store holds lies in one subdirectory, named by an
 * <b>epoch</b>. Taking over renames the subdirectory, and nothing ever recreates the old name, so
 * the former RaidNode can no longer write or delete anything. Thread-safe.
 */
public final class Hdfs implements Closeable {
  static final String JOURNAL = "catalog";

  private static final String EPOCH = "epoch-";
  private static final String PLUGINS = "plugins";
  private static final Map<String, Hdfs> SHARED = new HashMap<>();

  private final DistributedFileSystem fs;
  private final Path root;
  private final DataNodes dataNodes;
  private final Set<Path> prepared = ConcurrentHashMap.newKeySet();

  /** Replicas that can be read with no socket, by code that runs in a DataNode. */
  public interface LocalReplicas {
    LocalReplicas NONE = block -> Optional.empty();

    Optional<Node.Input> open(ExtendedBlock block);
  }

  private Hdfs(DistributedFileSystem fs, Path root) {
    this.fs = fs;
    this.root = root;
    dataNodes = new DataNodes(this, new Path(root, PLUGINS));
  }

  /** A connection that lasts as long as the process, and is not to be closed. */
  public static Hdfs shared(String uri) throws IOException {
    synchronized (SHARED) {
      Hdfs hdfs = SHARED.get(uri);
      if (hdfs == null) {
        Configuration conf = HdfsSettings.fromEnvironment();
        Login.begin(conf);
        hdfs = connect(uri, conf);
        SHARED.put(uri, hdfs);
      }
      return hdfs;
    }
  }

  /** The URI of the cluster that a file's URI names. */
  public static String clusterOf(String uri) {
    return "hdfs://" + uri.replaceFirst("(?is)^hdfs://([^/]*).*", "$1") + "/";
  }

  /**
   * Opens a new connection, which the caller closes. A URI with no path means {@code /coreraid}.
   */
  public static Hdfs connect(String uri, Configuration given) throws IOException {
    Configuration conf = HdfsSettings.tuned(given);
    try {
      URI parsed = new Path(uri.matches("hdfs://[^/]*") ? uri + "/" : uri).toUri();
      URI cluster = parsed.getAuthority() != null ? parsed : FileSystem.getDefaultUri(conf);
      if (!"hdfs".equals(parsed.getScheme()) || !"hdfs".equals(cluster.getScheme())) {
        throw new IllegalArgumentException(
            "give hdfs://NAMENODE/DIRECTORY, or set HADOOP_CONF_DIR");
      }
      DistributedFileSystem fs = new DistributedFileSystem();
      fs.initialize(cluster, conf);

      return new Hdfs(
          fs,
          fs.makeQualified(
              new Path(parsed.getPath().equals("/") ? "/coreraid" : parsed.getPath())));
    } catch (IllegalArgumentException e) {
      throw new StoreException.Invalid("cannot use '" + uri + "': " + e.getMessage());
    }
  }

  /** The store's fully qualified URI, even if it was given without a NameNode or a path. */
  public String uri() {
    return root.toString();
  }

  public DataNodes dataNodes() {
    return dataNodes;
  }

  /** Makes the directory of a new store, and returns its first epoch. */
  public String create() throws IOException {
    requireUnused();
    String epoch = newEpoch();
    fs.mkdirs(new Path(root, PLUGINS));
    fs.mkdirs(directory(epoch));
    if (epochs().size() > 1) {
      discard(epoch);
      throw new StoreException.Refused("another store is being made at " + root);
    }
    return epoch;
  }

  public void requireUnused() throws IOException {
    if (!epochs().isEmpty()) {
      throw new StoreException.Refused(
          "there is already a store at " + root + "; 'coreraid recover --hdfs' opens it");
    }
    if (!List.of(PLUGINS).containsAll(names(root))) {
      throw new StoreException.Refused(
          root + " is not empty; give the store a directory of its own");
    }
  }

  /** Removes a store that could not be finished. */
  public void discard(String epoch) throws IOException {
    fs.delete(directory(epoch), true);
  }

  /** Deletes the directory of a member that has left the store, since no sweep would visit it. */
  public void discardMember(String epoch, int id) throws IOException {
    fs.delete(new Path(directory(epoch), "nodes/" + id), true);
  }

  public String epoch() throws IOException {
    List<String> epochs = epochs();
    if (epochs.size() != 1) {
      throw new StoreException.NotFound(
          "found " + epochs.size() + " stores at " + root + "; check the path");
    }
    return epochs.get(0);
  }

  /** Renames the epoch's directory, which fences off its RaidNode, and returns the new epoch. */
  public String takeOver(String epoch) throws IOException {
    String next = newEpoch();
    sealLog(directory(epoch));
    fs.rename(directory(epoch), directory(next), Options.Rename.NONE);
    return next;
  }

  public boolean isCurrent(String epoch) throws IOException {
    Login.require();
    try {
      return fs.exists(directory(epoch));
    } catch (ConnectException e) {
      throw unreachable(e);
    }
  }

  /**
   * The node that keeps the journal, as files with {@code copies} replicas. HDFS has no locks, so
   * the caller supplies {@code lock}.
   */
  public Node journal(String epoch, int copies, Pipeline.Task<Optional<LockFile.Held>> lock)
      throws StoreException {
    return new HdfsNode(
        this,
        directory(epoch),
        JOURNAL,
        new ReplicaPlacement.Replicated(copies),
        LocalReplicas.NONE,
        lock);
  }

  /** A member's node. Each new extent is written as a single replica on {@code host}. */
  public Node member(
      String epoch,
      int id,
      Host host,
      int blockBytes,
      LocalReplicas local,
      Pipeline.Task<Optional<LockFile.Held>> lock)
      throws StoreException {
    return new HdfsNode(
        this,
        directory(epoch),
        "nodes/" + id,
        new ReplicaPlacement.Pinned(host, blockBytes),
        local,
        lock);
  }

  /**
   * A node for reading and deleting a member's extents, wherever HDFS has them. It cannot create
   * files.
   */
  public Node extentsOf(String epoch, int id, LocalReplicas local) throws StoreException {
    return new HdfsNode(this, directory(epoch), "nodes/" + id, null, local, Optional::empty);
  }

  /** A read-and-delete node for each member that has a block of these groups, by member id. */
  public Map<Integer, Node> extentsOf(String epoch, Collection<Group> groups, LocalReplicas local)
      throws StoreException {
    Map<Integer, Node> nodes = new HashMap<>();
    for (Group group : groups) {
      for (Block block : group.blocks().values()) {
        nodes.put(block.node(), extentsOf(epoch, block.node(), local));
      }
    }
    return nodes;
  }

  @Override
  public void close() throws IOException {
    fs.close();
  }

  /** A client that gives up at once on a block that has no replica in reach. */
  public DistributedFileSystem fs() {
    return fs;
  }

  /** Closes the log's last segment, if a writer has left it open. */
  void sealLog(Path epoch) throws IOException {
    Path log = new Path(epoch, JOURNAL + "/" + Location.Kind.SEGMENT.directory());
    List<String> segments = names(log);
    if (!segments.isEmpty()) {
      HdfsAppender.seal(this, new Path(log, segments.get(segments.size() - 1)));
    }
  }

  /** Prepares a node, unless this connection has done so. */
  void once(Path directory, Node node) throws IOException {
    if (!prepared.contains(directory)) {
      node.prepare();
      prepared.add(directory);
    }
  }

  /** The error for a file that the store's writer needs and lacks. */
  NoSuchFileException absent(Path path) {
    return new NoSuchFileException(
        path.toString(), null, "it is gone, or another RaidNode has taken the store over");
  }

  List<String> names(Path directory) throws IOException {
    Login.require();
    try {
      return Stream.of(fs.listStatus(directory))
          .map(status -> status.getPath().getName())
          .sorted()
          .toList();
    } catch (FileNotFoundException e) {
      return List.of();
    } catch (ConnectException e) {
      throw unreachable(e);
    }
  }

  private IOException unreachable(ConnectException cause) {
    return new IOException("cannot reach the NameNode of " + root + "; is HDFS running?", cause);
  }

  private List<String> epochs() throws IOException {
    return names(root).stream()
        .filter(name -> name.startsWith(EPOCH))
        .map(name -> name.substring(EPOCH.length()))
        .toList();
  }

  /** Validates the epoch, which may come from the network and must not lead outside the store. */
  private Path directory(String epoch) throws StoreException {
    if (!epoch.matches("[0-9a-f]{16}")) {
      throw new StoreException.Invalid("not an epoch of the store at " + root);
    }
    return new Path(root, EPOCH + epoch);
  }

  private static String newEpoch() {
    return HexFormat.of().toHexDigits(new SecureRandom().nextLong());
  }
}
