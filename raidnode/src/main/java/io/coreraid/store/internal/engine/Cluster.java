package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.hdfs.Hdfs;
import io.coreraid.blocks.internal.hdfs.HdfsSources;
import io.coreraid.blocks.internal.hdfs.Host;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.remote.Plugins;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.NodeEntry;
import io.coreraid.store.internal.catalog.Settings;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;

/** A store's part of HDFS, in the epoch that this catalog has. */
public record Cluster(Hdfs hdfs, String epoch, StoreDirectory directory, Environment environment) {
  /** The journal's place among the nodes that keep it. */
  static final int JOURNAL = -1;

  private static final String DATANODE = "datanode:";

  static Cluster open(
      StoreDirectory directory, Environment environment, StoreDirectory.InHdfs place)
      throws IOException {
    Cluster cluster = new Cluster(Hdfs.shared(place.uri()), place.epoch(), directory, environment);
    cluster.requireCurrent();
    return cluster;
  }

  public void requireCurrent() throws IOException {
    if (!hdfs.isCurrent(epoch)) {
      throw new Fenced(hdfs.uri());
    }
  }

  /** One more than the nodes that a full group survives. */
  public static int journalCopies(Shape shape) {
    return shape.m() + 2;
  }

  /** A DataNode is known by its id, whatever address it has now. */
  public static NodeEntry entryFor(int id, Host host) {
    return new NodeEntry(id, 0, DATANODE + host.uuid() + "@" + host.address());
  }

  public static String uuidOf(NodeEntry entry) {
    return entry.location().substring(DATANODE.length(), entry.location().indexOf('@'));
  }

  public List<Host> hosts() throws IOException {
    return hdfs.dataNodes().hosts(environment.executor());
  }

  public Node journal(int copies) throws IOException {
    return hdfs.journal(epoch, copies, this::lock);
  }

  /** One for the whole store, which a writer takes through the journal. */
  private Optional<LockFile.Held> lock() throws IOException {
    return LockFile.tryLock(directory.writerLock(), 2, 1, false);
  }

  NodeSet nodes(Catalog catalog) throws IOException {
    Settings settings = catalog.settings();
    Map<String, Host> hosts = new HashMap<>();
    hosts().forEach(host -> hosts.put(host.uuid(), host));
    List<NodeSet.Member> members = new ArrayList<>();
    SortedMap<Integer, Node> online = new TreeMap<>();
    SortedMap<Integer, Node> readable = new TreeMap<>();
    Map<Integer, Host> answering = new HashMap<>();
    for (NodeEntry entry : catalog.nodes()) {
      Host host = hosts.get(uuidOf(entry));
      if (host == null) {
        members.add(
            new NodeSet.Member(
                entry.id(),
                entry.location().substring(entry.location().indexOf('@') + 1),
                "the NameNode does not know the DataNode"));
        readable.put(entry.id(), hdfs.extentsOf(epoch, entry.id(), Hdfs.Replicas.NONE));
        continue;
      }
      Node node =
          hdfs.member(
              epoch, entry.id(), host, settings.blockBytes(), Hdfs.Replicas.NONE, this::lock);
      members.add(new NodeSet.Member(entry.id(), host.address(), host.problem()));
      readable.put(entry.id(), node);
      if (host.problem() == null) {
        online.put(entry.id(), node);
        answering.put(entry.id(), host);
      }
    }
    Node journal = journal(journalCopies(settings.shape()));
    Plugins plugins =
        Files.exists(directory.pluginKey())
            ? new PluginCalls(this, settings, answering)
            : Plugins.NONE;
    return new NodeSet(
        members,
        online,
        readable,
        new NodeSet.Keepers(Map.of(JOURNAL, journal), List.of(journal), 1),
        plugins,
        () -> new HdfsSources(hdfs, answering, HdfsSources.Tokens.NONE),
        this);
  }
}
