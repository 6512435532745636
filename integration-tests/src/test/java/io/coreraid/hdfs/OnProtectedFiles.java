package io.coreraid.hdfs;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.cli.InProcess;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.hadoop.RaidFileSystem;
import io.coreraid.raid.internal.inplace.Follower;
import io.coreraid.raid.internal.inplace.RaidReport;
import io.coreraid.raid.internal.policy.Policies;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.Inspect;
import io.coreraid.testing.Audit;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Served;
import io.coreraid.testing.Trees;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.URI;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.junit.jupiter.api.AfterEach;

/** Ordinary HDFS files under /data, a store to protect them, and a model of what they hold. */
abstract class OnProtectedFiles extends OnCluster {
  static final int PIECE = 16 << 10;
  static final int ROW = 6 * PIECE;

  DistributedFileSystem fs;
  InProcess cli;

  static org.apache.hadoop.fs.Path at(String path) {
    return new org.apache.hadoop.fs.Path(path);
  }

  void start(boolean plugins) throws Exception {
    start(MiniCluster.get(), plugins);
  }

  void start(MiniCluster chosen, boolean plugins) throws Exception {
    cluster = chosen;
    rig = cluster.newStore(directory.resolve("store"), BLOCK, plugins, warnings::add);
    fs = cluster.dfs.getFileSystem();
    cli = new InProcess(directory.resolve("store"));
  }

  @AfterEach
  void deleteFiles() throws IOException {
    Audit.listener = event -> {};
    for (String tree : List.of("/data", "/raid", "/raidrs")) {
      fs.delete(at(tree), true);
    }
  }

  void write(String path, int size) throws IOException {
    write(path, Noise.bytes(path.hashCode() + 31L * size + model.size(), size), 3);
  }

  void write(String path, byte[] bytes, int replication) throws IOException {
    model.put(path, bytes);
    try (OutputStream out = fs.create(at(path), true, 4096, (short) replication, PIECE)) {
      out.write(bytes);
    }
  }

  void append(String path, int size) throws IOException {
    try (OutputStream out = fs.append(at(path))) {
      append(path, out, size);
    }
  }

  void append(String path, OutputStream out, int size) throws IOException {
    byte[] more = Noise.bytes(size + 7L, size);
    out.write(more);
    model.put(path, new WireWriter().raw(model.get(path)).raw(more).toBytes());
  }

  void truncate(String path, int size) throws IOException {
    fs.truncate(at(path), size);
    Served.eventually().until(() -> fs.isFileClosed(at(path)));
    model.put(path, Arrays.copyOf(model.get(path), size));
  }

  List<LocatedBlock> blocks(String path) throws IOException {
    return fs.getClient().getLocatedBlocks(path, 0, Long.MAX_VALUE).getLocatedBlocks();
  }

  int replication(String path) throws IOException {
    return fs.getFileStatus(at(path)).getReplication();
  }

  /** Rots every replica of a block. Nobody knows until it is read. */
  void rot(String path, int index) throws IOException {
    File[] replicas =
        Stream.of(cluster.dfs.getAllBlockFiles(blocks(path).get(index).getBlock()))
            .distinct()
            .toArray(File[]::new);
    assertThat(replicas).isNotEmpty();
    for (File replica : replicas) {
      Trees.flipBit(replica.toPath(), 77);
    }
  }

  /** The same, and the NameNode knows. */
  void lose(String path, int index) throws IOException {
    rot(path, index);
    fs.getClient().reportBadBlocks(new LocatedBlock[] {blocks(path).get(index)});
  }

  void stopHolderOf(String path, int index) throws IOException {
    String uuid = blocks(path).get(index).getLocations()[0].getDatanodeUuid();
    cluster.stop(
        rig,
        rig.query(
            snapshot ->
                snapshot.nodes().online().entrySet().stream()
                    .filter(node -> node.getValue().identity().equals(uuid))
                    .map(Map.Entry::getKey)
                    .toList()));
  }

  /** A client that does not wait for a missing block. */
  FileSystem client(String... settings) throws IOException {
    Configuration conf = new Configuration();
    conf.set("dfs.client.max.block.acquire.failures", "0");
    for (int i = 0; i < settings.length; i += 2) {
      conf.set(settings[i], settings[i + 1]);
    }
    return FileSystem.newInstance(URI.create(cluster.uri), conf);
  }

  FileSystem wrapper() throws IOException {
    return client("fs.hdfs.impl", RaidFileSystem.class.getName());
  }

  void assertReads(FileSystem client) throws IOException {
    try (client) {
      for (Map.Entry<String, byte[]> file : model.entrySet()) {
        try (InputStream in = client.open(at(file.getKey()))) {
          assertThat(Arrays.mismatch(in.readAllBytes(), file.getValue()))
              .as("first wrong byte of %s", file.getKey())
              .isEqualTo(-1);
        }
      }
    }
  }

  /** By HDFS's own account, and by Hadoop's own encoder for the parity. */
  void assertProtected() throws IOException {
    assertReads(client());
    Map<Long, byte[]> content = new HashMap<>();
    Map<Long, String> holder = new HashMap<>();
    for (String path : model.keySet()) {
      for (LocatedBlock block : blocks(path)) {
        assertThat(block.getLocations()).as("replicas of %s", path).hasSize(1);
        holder.put(block.getBlock().getBlockId(), block.getLocations()[0].getDatanodeUuid());
        content.put(
            block.getBlock().getBlockId(),
            Arrays.copyOfRange(
                model.get(path),
                (int) block.getStartOffset(),
                (int) (block.getStartOffset() + block.getBlockSize())));
      }
    }
    for (GroupEntry entry : rig.groups()) {
      assertApart(entry.group(), holder);
      assertParity(entry.group(), content);
    }
    assertThat(content).as("blocks in no group").isEmpty();
    Invariants.assertNoLeak(rig);
  }

  private void assertApart(Group group, Map<Long, String> holder) throws IOException {
    Map<Integer, Node> nodes = rig.query(snapshot -> snapshot.nodes().readable());
    List<String> places = new ArrayList<>();
    group
        .blocks()
        .forEach(
            (cell, block) -> {
              String node =
                  block.isForeign()
                      ? holder.get(block.foreign().blockId())
                      : nodes.get(block.node()).identity();
              places.addAll(List.of("row " + cell.row() + node, "column " + cell.column() + node));
            });
    assertThat(places).doesNotHaveDuplicates();
  }

  private void assertParity(Group group, Map<Long, byte[]> content) throws IOException {
    Shape shape = group.shape();
    int length = group.span(shape.cells()).end();
    byte[][][] expected = new byte[shape.t() + 1][shape.n()][length];
    for (int row = 0; row < shape.t(); row++) {
      for (Cell cell : shape.row(row).subList(0, shape.k())) {
        if (group.length(cell) > 0) {
          expected[row][cell.column()] =
              Arrays.copyOf(content.remove(group.block(cell).foreign().blockId()), length);
        }
      }
      encodeAsHadoop(
          Arrays.copyOf(expected[row], shape.k()),
          Arrays.copyOfRange(expected[row], shape.k(), shape.n()));
      for (int column = 0; column < shape.n(); column++) {
        for (int i = 0; i < length; i++) {
          expected[shape.t()][column][i] ^= expected[row][column][i];
        }
      }
    }
    rig.query(
        snapshot -> {
          for (Cell cell : shape.cells().stream().filter(each -> !shape.isData(each)).toList()) {
            ByteArrayOutputStream out = new ByteArrayOutputStream();
            Inspect.block(snapshot, group.id(), cell, out);
            assertThat(
                    Arrays.mismatch(
                        Arrays.copyOf(out.toByteArray(), length),
                        expected[cell.row()][cell.column()]))
                .as("%s of group %d", cell, group.id())
                .isEqualTo(-1);
          }
          return true;
        });
  }

  static void encodeAsHadoop(byte[][] data, byte[][] parity) throws IOException {
    new org.apache.hadoop.io.erasurecode.rawcoder.RSLegacyRawEncoder(
            new org.apache.hadoop.io.erasurecode.ErasureCoderOptions(data.length, parity.length))
        .encode(data, parity);
  }

  void policies(String xml) throws IOException {
    Files.writeString(
        directory.resolve("store/raid.xml"), "<configuration>" + xml + "</configuration>");
  }

  static String property(String name, Object value) {
    return "<property><name>" + name + "</name><value>" + value + "</value></property>";
  }

  /** One round of what the service does to follow HDFS. */
  RaidReport.Result follow() throws IOException {
    return Follower.round(rig.engine, Policies.load(directory.resolve("store")), Progress.NONE);
  }

  /** Writes files several at a time. */
  void writeMany(String prefix, int count, int size, int replication) throws IOException {
    try (Pipeline<String> writers =
        new Pipeline<>(
            rig.engine.environment().executor(),
            16,
            path -> model.put(path, Noise.bytes(path.hashCode(), size)))) {
      for (int i = 0; i < count; i++) {
        String path = prefix + i;
        writers.submit(
            () -> {
              try (OutputStream out = fs.create(at(path), true, 4096, (short) replication, PIECE)) {
                out.write(Noise.bytes(path.hashCode(), size));
              }
              return path;
            });
      }
      writers.finish();
    }
  }
}
