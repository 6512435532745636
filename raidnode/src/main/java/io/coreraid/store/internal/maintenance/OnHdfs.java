package io.coreraid.store.internal.maintenance;

import io.coreraid.blocks.internal.hdfs.Hdfs;
import io.coreraid.blocks.internal.hdfs.Host;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Entry;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.NodeEntry;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.engine.Cluster;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.StoreDirectory;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.journal.Journal;
import io.coreraid.store.internal.journal.Replay;
import io.coreraid.store.internal.journal.Stamp;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * What differs when the nodes are DataNodes: making a store, recovering it, and enrolling nodes.
 */
public final class OnHdfs {
  public static final int DEFAULT_BLOCK_BYTES = 64 << 20;

  private OnHdfs() {}

  /** Every DataNode that is in service becomes a node. Bad input changes nothing. */
  public static Init.Result init(
      Engine engine, String uri, @Nullable Shape code, long blockBytes, boolean dryRun)
      throws IOException {
    StoreDirectory directory = engine.directory();
    Init.requireNoStore(directory);
    Hdfs hdfs = Hdfs.shared(uri);
    hdfs.requireUnused();
    List<Host> hosts =
        hdfs.dataNodes().hosts(engine.environment().executor()).stream()
            .filter(host -> host.problem() == null)
            .toList();
    Shape shape = code != null ? code : Init.shapeFor(Math.max(2, hosts.size()));
    Limits.checkGeometry(shape, blockBytes);
    if (hosts.size() < shape.n()) {
      throw new StoreException.Invalid(
          shape + " needs " + shape.n() + " DataNodes, but " + hosts.size() + " are in service");
    }
    if (!dryRun) {
      DirectoryNode.createDurably(directory.path());
      engine.alone(
          () ->
              create(
                  engine,
                  hdfs,
                  new Settings(
                      engine.environment().random().get().nextLong(), shape, (int) blockBytes),
                  hosts));
      engine.look(View::nodes).sharedDeviceWarning().ifPresent(engine.environment().warnings());
    }
    return new Init.Result(
        directory.path().toString(),
        shape,
        (int) blockBytes,
        shape.spaceRatio(),
        hosts.stream().map(Host::address).toList());
  }

  /**
   * Fences off whichever RaidNode has the store, and then builds the catalog from the journal. A
   * sound catalog that holds the store is kept, and nobody is fenced off if the journal cannot be
   * read.
   */
  public static Recover.Result recover(Engine engine, String uri, boolean dryRun)
      throws IOException {
    StoreDirectory directory = engine.directory();
    Hdfs hdfs = Hdfs.shared(uri);
    String epoch = hdfs.epoch();
    Node journal = new Cluster(hdfs, epoch, directory, engine.environment()).journal(1);
    long store =
        Label.read(journal)
            .orElseThrow(
                () ->
                    new StoreException.NotFound(
                        "the store at " + hdfs.uri() + " was never finished; delete it"))
            .store();
    OptionalLong here = Recover.storeOfSoundCatalog(directory);
    if (here.isPresent()
        ? here.getAsLong() != store
        : directory.isStore() && !directory.isInHdfs()) {
      throw new StoreException.Refused(
          directory.path() + " holds another store; recover into a new directory");
    }
    boolean rebuild = here.isEmpty() || !holds(directory, epoch);
    if (dryRun) {
      return new Recover.Result(
          directory.path().toString(),
          rebuild,
          new Replay(store, List.of(journal)).newest(),
          hdfs.dataNodes().hosts(engine.environment().executor()).size());
    }
    if (rebuild) {
      DirectoryNode.createDurably(directory.path());
      engine.alone(
          () -> {
            long readable = Recover.rehearse(directory, store, List.of(journal));
            return adopt(
                new Cluster(hdfs, hdfs.takeOver(epoch), directory, engine.environment()),
                store,
                readable);
          });
    }
    return engine.look(
        view ->
            new Recover.Result(
                directory.path().toString(),
                rebuild,
                view.index().head().sequence(),
                view.nodes().online().size()));
  }

  private static boolean holds(StoreDirectory directory, String epoch) throws IOException {
    try {
      return directory.inHdfs().filter(place -> place.epoch().equals(epoch)).isPresent();
    } catch (StoreException.Corrupt e) {
      // Recovery writes the file again.
      return false;
    }
  }

  /** Makes a DataNode that is no member yet the node with this id. */
  static NodeAdmin.Result enrol(Transaction transaction, Cluster cluster, int id, String name)
      throws IOException {
    Set<String> taken =
        transaction.catalog().nodes().stream().map(Cluster::uuidOf).collect(Collectors.toSet());
    List<Host> free =
        cluster.hosts().stream()
            .filter(host -> host.problem() == null && !taken.contains(host.uuid()))
            .toList();
    List<Host> named = free.stream().filter(host -> host.isNamed(name)).toList();
    if (named.size() != 1) {
      throw new StoreException.NotFound(
          "'"
              + name
              + "' does not name one DataNode that is in service and no node yet; those are "
              + free.stream().map(Host::address).toList());
    }
    transaction.catalog().putNode(Cluster.entryFor(id, named.get(0)));
    transaction.commit();
    return new NodeAdmin.Result(id, named.get(0).address(), 0);
  }

  private static boolean create(Engine engine, Hdfs hdfs, Settings settings, List<Host> hosts)
      throws IOException {
    Init.requireNoStore(engine.directory());
    Cluster cluster = new Cluster(hdfs, hdfs.create(), engine.directory(), engine.environment());
    Failures.closingOnFailure(
        () -> hdfs.discard(cluster.epoch()),
        () -> {
          Node node = cluster.journal(Cluster.journalCopies(settings.shape()));
          List<NodeEntry> members =
              IntStream.range(0, hosts.size())
                  .mapToObj(id -> Cluster.entryFor(id, hosts.get(id)))
                  .toList();
          Journal journal = new Journal(Map.of(0, node), engine.environment().executor());
          journal.snapshot(
              Set.of(0),
              new Stamp(settings.store(), 1, engine.environment().random().get().nextLong(), 0),
              Entry.Source.of(Catalog.initial(settings, members)));
          IOException failure = journal.failures().get(0);
          if (failure != null) {
            throw failure;
          }
          new Label(settings.store(), 0, 0).write(node);
          return true;
        });
    return adopt(cluster, settings.store(), 1);
  }

  /** The old catalog goes first, so that it can never be used with the new epoch. */
  private static boolean adopt(Cluster cluster, long store, long atLeast) throws IOException {
    Recover.deleteDatabase(cluster.directory().catalog());
    cluster.directory().setInHdfs(new StoreDirectory.InHdfs(cluster.hdfs().uri(), cluster.epoch()));
    Recover.buildCatalog(
        cluster.directory(), store, List.of(cluster.journal(1)), List.of(), atLeast);
    return true;
  }
}
