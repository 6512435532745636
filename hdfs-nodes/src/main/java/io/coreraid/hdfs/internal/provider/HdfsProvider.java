package io.coreraid.hdfs.internal.provider;

import static io.coreraid.blocks.internal.extent.NodeFile.JOURNAL;

import io.coreraid.blocks.internal.crypto.DataKey;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.KeyedNode;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.Watchdog;
import io.coreraid.blocks.internal.offload.Offload;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.Hdfs;
import io.coreraid.hdfs.internal.dfs.Host;
import io.coreraid.hdfs.internal.dfs.Tier;
import io.coreraid.hdfs.internal.foreign.ForeignReplicas;
import io.coreraid.hdfs.internal.remote.PluginOffload;
import io.coreraid.hdfs.internal.remote.PluginTls;
import io.coreraid.hdfs.internal.remote.Plugins;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.NodeEntry;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.encryption.Vault;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.env.StoreLocks;
import io.coreraid.store.internal.journal.Replay;
import io.coreraid.store.internal.nodes.CatalogFile;
import io.coreraid.store.internal.nodes.Fenced;
import io.coreraid.store.internal.nodes.NodeProvider;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The DataNodes of a cluster as a store's nodes. The journal is kept in one directory, which HDFS
 * replicates.
 *
 * @param epoch the epoch in which this RaidNode holds the store; see {@link Hdfs}
 */
public record HdfsProvider(
    Hdfs hdfs, String epoch, StoreDirectory directory, Environment environment)
    implements NodeProvider {
  private static final String KIND = "hdfs";

  private static final String DATANODE = "datanode:";

  /** The HDFS client retries by itself, which takes time. */
  private static final Watchdog WATCHDOG = new Watchdog(Watchdog.DEADLINE.multipliedBy(6));

  /** Opens the provider that a store's directory has recorded. */
  public static final class Opener implements NodeProvider.Factory {
    @Override
    public String kind() {
      return KIND;
    }

    @Override
    public HdfsProvider open(StoreDirectory directory, Environment environment) throws IOException {
      List<String> place = recordedIn(directory);
      return new HdfsProvider(Hdfs.shared(place.get(0)), place.get(1), directory, environment);
    }
  }

  /**
   * A provider for the store at a URI in its current epoch, which {@code directory} need not have
   * recorded.
   */
  public static HdfsProvider at(String uri, StoreDirectory directory, Environment environment)
      throws IOException {
    Hdfs hdfs = Hdfs.shared(uri);
    return new HdfsProvider(hdfs, hdfs.epoch(), directory, environment);
  }

  /** Empty for a store that is not on HDFS. */
  public static Optional<HdfsProvider> of(NodeSet nodes) {
    return nodes.provider() instanceof HdfsProvider provider
        ? Optional.of(provider)
        : Optional.empty();
  }

  /** Whether the store is on HDFS. It connects to nothing. */
  public static boolean provides(StoreDirectory directory) {
    return directory.providerKind().filter(KIND::equals).isPresent();
  }

  private static NodeSet.Member absent(NodeEntry entry, boolean known) {
    return new NodeSet.Member(
        entry.id(),
        entry.location().substring(entry.location().indexOf('@') + 1),
        known
            ? "the DataNode has no " + tierOf(entry) + " storage"
            : "the NameNode does not know the DataNode",
        tierOf(entry).name(),
        false);
  }

  @Override
  public NodeSet find(Catalog catalog) throws IOException {
    requireCurrent();
    Settings settings = catalog.settings();
    DataKey key = environment.vault().key(directory.path(), settings.keyId());
    Map<String, List<Host>> hosts = hosts().stream().collect(Collectors.groupingBy(Host::uuid));
    List<NodeSet.Member> members = new ArrayList<>();
    SortedMap<Integer, Node> online = new TreeMap<>();
    SortedMap<Integer, Node> readable = new TreeMap<>();
    Map<Integer, Host> answering = new HashMap<>();
    List<NodeEntry> entries = catalog.nodes();
    for (NodeEntry entry : entries) {
      List<Host> tiers = hosts.getOrDefault(uuidOf(entry), List.of());
      Host host = hostOf(entry, entries, tiers).orElse(null);
      if (host == null) {
        members.add(absent(entry, !tiers.isEmpty()));
        readable.put(
            entry.id(), guard(hdfs.extentsOf(epoch, entry.id(), Hdfs.LocalReplicas.NONE), key));
        continue;
      }
      Node node = guard(member(entry.id(), host, settings), key);
      members.add(
          new NodeSet.Member(
              entry.id(),
              host.address(),
              host.problem(),
              host.tier().name(),
              host.inMaintenance()));
      readable.put(entry.id(), node);
      if (host.problem() == null) {
        online.put(entry.id(), node);
        answering.put(entry.id(), host);
      }
    }
    int copies = journalCopies(settings.shape());
    Node journal = guard(journal(copies), key);
    boolean hasKey = Files.exists(PluginTls.keyFile(directory.path()));
    Plugins plugins = hasKey ? new PluginClient(this, settings, answering) : Plugins.NONE;
    return new NodeSet(
        members,
        online,
        readable,
        new NodeSet.Keepers(
            Set.of(JOURNAL), Map.of(JOURNAL, journal), List.of(journal), false, copies - 1),
        // The data key never leaves the RaidNode, so plugins cannot work on an encrypted store's
        // blocks.
        hasKey && key == null ? new PluginOffload(plugins) : Offload.NONE,
        new ForeignReplicas(
            hdfs,
            answering,
            online,
            members.stream().collect(Collectors.toMap(NodeSet.Member::id, NodeSet.Member::tier)),
            plugins),
        this);
  }

  @Override
  public void requireCurrent() throws IOException {
    if (!hdfs.isCurrent(epoch)) {
      throw new Fenced(hdfs.uri());
    }
  }

  /**
   * Takes the store over and rebuilds the catalog, unless the catalog is sound and of the current
   * epoch. The journal is read first, so no RaidNode is fenced off if the journal is unreadable.
   */
  @Override
  public Recovery recover(List<Path> directories, boolean dryRun) throws IOException {
    if (!directories.isEmpty()) {
      throw new StoreException.Invalid("this store's nodes are DataNodes; leave out --node");
    }
    String present = hdfs.epoch();
    Node journal = inEpoch(present).journal(1);
    long store =
        Label.read(journal)
            .orElseThrow(
                () ->
                    new StoreException.NotFound(
                        "the store at " + hdfs.uri() + " was never finished; delete it"))
            .store();
    OptionalLong here = CatalogFile.storeIfSound(directory);
    if (here.isPresent()
        ? here.getAsLong() != store
        : directory.isStore() && !provides(directory)) {
      throw new StoreException.Refused(
          directory.path() + " holds another store; recover into a new directory");
    }
    Vault.Unlocked key =
        environment.vault().recover(directory.path(), List.of(journal)).orElse(null);
    Recovery found =
        new Recovery(
            here.isEmpty() || !isRecorded(present) || directory.copiedFrom().isPresent(),
            new Replay(store, List.of(journal)).newest(),
            hosts().size());
    if (found.rebuilt() && !dryRun) {
      DirectoryNode.createDurably(directory.path());
      StoreLocks.exclusively(
          directory,
          environment,
          () -> {
            long readable =
                CatalogFile.dryRunRebuild(
                    directory,
                    store,
                    List.of(KeyedNode.of(journal, key == null ? null : key.key())));
            inEpoch(hdfs.takeOver(present)).adopt(store, readable, key);
            return true;
          });
    } else if (key != null && !dryRun) {
      key.wrapped().copyTo(new DirectoryNode(directory.path()));
    }
    return found;
  }

  @Override
  public String checkLocation(String given) {
    return given;
  }

  @Override
  public String enrol(
      NodeSet nodes,
      Catalog catalog,
      int id,
      String location,
      boolean dryRun,
      Pipeline.Receiver<NodeEntry> commit)
      throws IOException {
    List<Host> all = hosts();
    Set<Host> taken = new HashSet<>();
    List<NodeEntry> entries = catalog.nodes();
    for (NodeEntry entry : entries) {
      hostOf(
              entry,
              entries,
              all.stream().filter(host -> host.uuid().equals(uuidOf(entry))).toList())
          .ifPresent(taken::add);
    }
    // A member that is replaced keeps its place in the rings of its tier.
    Optional<String> tier = nodes.member(id).map(NodeSet.Member::tier);
    List<Host> free =
        all.stream()
            .filter(
                host ->
                    host.problem() == null
                        && !taken.contains(host)
                        && tier.stream().allMatch(host.tier().name()::equals))
            .toList();
    List<Host> named = free.stream().filter(host -> host.isNamed(location)).toList();
    if (named.stream().map(Host::uuid).distinct().count() != 1) {
      throw new StoreException.NotFound(
          "'"
              + location
              + "' does not name one DataNode that is in service and no node yet; those are "
              + free.stream().map(Host::address).toList());
    }
    if (!dryRun) {
      member(id, named.get(0), catalog.settings()).prepare();
      commit.accept(entryFor(id, named.get(0)));
    }
    return named.get(0).address();
  }

  @Override
  public void retire(NodeSet nodes, NodeSet.Member member) throws IOException {
    hdfs.discardMember(epoch, member.id());
  }

  @Override
  public String sharedDeviceWarning(int nodes) {
    return nodes
        + " DataNodes share one machine, so this does not protect against losing that machine";
  }

  /** The node that keeps the journal, and writes its files with {@code copies} replicas. */
  public Node journal(int copies) throws IOException {
    return hdfs.journal(epoch, copies, this::lock);
  }

  Node member(int id, Host host, Settings settings) throws IOException {
    return hdfs.member(epoch, id, host, settings.blockBytes(), Hdfs.LocalReplicas.NONE, this::lock);
  }

  /**
   * The journal's replication: one more than the number of node failures that a full group
   * survives.
   */
  static int journalCopies(Shape shape) {
    return NodeSet.Keepers.toleranceFor(shape) + 1;
  }

  /** A member's catalog entry. It identifies the DataNode by UUID, so the address may change. */
  static NodeEntry entryFor(int id, Host host) {
    return new NodeEntry(id, 0, DATANODE + host.uuid() + "@" + host.address());
  }

  /**
   * Records this epoch in the store's directory, and builds the catalog up to commit {@code
   * atLeast} or later. The old catalog is deleted first, so that it can never be used with the new
   * epoch.
   */
  void adopt(long store, long atLeast, Vault.@Nullable Unlocked key) throws IOException {
    if (key != null) {
      key.wrapped().copyTo(new DirectoryNode(directory.path()));
    }
    CatalogFile.delete(directory.catalog());
    directory.writeList(KIND, List.of(hdfs.uri(), epoch));
    CatalogFile.rebuild(
        directory,
        store,
        List.of(KeyedNode.of(journal(1), key == null ? null : key.key())),
        List.of(),
        atLeast);
  }

  private static Node guard(Node node, @Nullable DataKey key) {
    return KeyedNode.of(WATCHDOG.guard(node), key);
  }

  private HdfsProvider inEpoch(String other) {
    return new HdfsProvider(hdfs, other, directory, environment);
  }

  private boolean isRecorded(String someEpoch) throws IOException {
    try {
      return provides(directory) && recordedIn(directory).get(1).equals(someEpoch);
    } catch (StoreException.Corrupt e) {
      // Recovery writes the file again.
      return false;
    }
  }

  /** Reads two strings from the store's directory: the store's URI, and then the epoch. */
  private static List<String> recordedIn(StoreDirectory directory) throws IOException {
    return directory.readList(KIND, "--hdfs URI'");
  }

  private static String uuidOf(NodeEntry entry) {
    return entry.location().substring(DATANODE.length(), entry.location().indexOf('@'));
  }

  private static Tier tierOf(NodeEntry entry) {
    return Stream.of(Tier.values())
        .filter(tier -> entry.location().endsWith("/" + tier))
        .findAny()
        .orElse(Tier.DISK);
  }

  /**
   * The member among its DataNode's tiers. An earlier release named no tier, even where there were
   * no disks.
   */
  private static Optional<Host> hostOf(NodeEntry entry, List<NodeEntry> all, List<Host> tiers) {
    return tiers.stream()
        .filter(
            host ->
                host.tier() == tierOf(entry)
                    || (tierOf(entry) == Tier.DISK
                        && all.stream().filter(other -> uuidOf(other).equals(host.uuid())).count()
                            == 1))
        .findFirst();
  }

  private List<Host> hosts() throws IOException {
    return hdfs.dataNodes().hosts(environment.executor());
  }

  /**
   * HDFS has no locks, so the journal's node is locked through a local file. That one lock covers
   * the whole store.
   */
  private Optional<LockFile.Held> lock() throws IOException {
    return LockFile.tryLock(directory.writerLock(), 2, 1, false);
  }
}
