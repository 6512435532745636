package io.coreraid.hdfs;

import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.io.TempDir;

/** A store on the shared MiniDFSCluster, and a model of what it holds. */
abstract class OnCluster {
  static final int BLOCK = 64 << 10;
  static final int GROUP = 18 * BLOCK;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  final List<String> warnings = new CopyOnWriteArrayList<>();
  final Map<String, byte[]> model = new TreeMap<>();
  MiniCluster cluster;
  Rig rig;

  void newStore(int blockBytes, boolean plugins) throws Exception {
    cluster = MiniCluster.get();
    rig = cluster.newStore(directory.resolve("store"), blockBytes, plugins, warnings::add);
    warnings.clear();
  }

  void put(String name, int size) throws IOException {
    model.put(name, Noise.bytes(name.hashCode(), size));
    rig.put(name, model.get(name));
  }

  void update(String name, int offset, int length) throws IOException {
    byte[] patch = Noise.bytes(offset + length + model.get(name)[offset], length);
    rig.update(name, offset, patch, Strategy.AUTO);
    System.arraycopy(patch, 0, model.get(name), offset, length);
  }

  List<Integer> ring() throws IOException {
    return rig.groups().get(0).ring();
  }

  void assertWhole() throws IOException {
    Invariants.assertHolds(rig, model);
    Invariants.assertSound(rig);
  }
}
