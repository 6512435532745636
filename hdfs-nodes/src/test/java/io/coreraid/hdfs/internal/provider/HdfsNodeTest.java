package io.coreraid.hdfs.internal.provider;

import io.coreraid.blocks.internal.node.Node;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.nodes.NodeSet;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.NodeContract;
import java.io.IOException;
import java.nio.file.Path;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;

/** Both kinds of node that a store on HDFS has, on a cluster of three DataNodes. */
@Tag("slow")
class HdfsNodeTest {
  @TempDir(factory = InMemoryTemp.class)
  static Path home;

  private static MiniDFSCluster cluster;
  private static int stores;

  @BeforeAll
  static void startCluster() throws IOException {
    cluster =
        new MiniDFSCluster.Builder(new Configuration(), home.toFile()).numDataNodes(3).build();
    cluster.waitActive();
  }

  @AfterAll
  static void stopCluster() {
    cluster.shutdown();
  }

  /** The nodes of a new store, which is opened as any command would open it. */
  private static NodeSet newStore() throws IOException {
    String name = "store" + stores++;
    Engine engine =
        new Engine(
            new StoreDirectory(home.resolve(name)),
            Environment.system(Kernels::best, warning -> {}));
    HdfsInit.init(
        engine, "hdfs://127.0.0.1:" + cluster.getNameNodePort() + "/" + name, null, 1 << 20, false);
    return engine.query(Snapshot::nodes);
  }

  @Nested
  class OnADataNode extends NodeContract {
    @Override
    protected Node newNode() throws IOException {
      return newStore().online().get(0);
    }
  }

  @Nested
  class ReplicatedInHdfs extends NodeContract {
    @Override
    protected Node newNode() throws IOException {
      return HdfsProvider.of(newStore()).orElseThrow().journal(3);
    }
  }
}
