package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.io.Format;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.NodeFiles;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Optional;

/** The directory that {@code --store} names: the index, the locks, and where to look for nodes. */
public record StoreDirectory(Path path) {
  private static final int MAX_MOUNTS_BYTES = 1 << 20;

  private static final String HDFS = "hdfs";

  /** Where in HDFS the store is, and the epoch in which this catalog holds it. */
  public record InHdfs(String uri, String epoch) {}

  public StoreDirectory {
    path = path.toAbsolutePath().normalize();
  }

  public Path catalog() {
    return path.resolve("catalog.db");
  }

  /** Where nodes go when none is named. */
  public Path defaultNodes() {
    return path.resolve("nodes");
  }

  /** Whether a store is here, or what is left of one. */
  public boolean isStore() {
    return Files.exists(catalog())
        || Files.exists(mountsFile())
        || isInHdfs()
        || Files.exists(defaultNodes().resolve("0").resolve(DirectoryNode.LOCK));
  }

  public Path writerLock() {
    return path.resolve("writer.lock");
  }

  Path readerLock() {
    return path.resolve("readers.lock");
  }

  /** A path as it is recorded: relative if it is inside, so that the store can be moved whole. */
  public String record(Path node) {
    Path absolute = node.toAbsolutePath().normalize();
    return (absolute.startsWith(path) ? path.relativize(absolute) : absolute).toString();
  }

  /** The directories in which nodes are looked for. */
  public List<Path> mounts() throws IOException {
    WireReader in = readSealed(mountsFile(), "--node DIR...' with each node's directory");
    List<Path> mounts = new ArrayList<>();
    while (in.hasMore()) {
      mounts.add(path.resolve(in.text()));
    }
    return mounts;
  }

  public void setMounts(Collection<Path> mounts) throws IOException {
    writeSealed("mounts", mounts.stream().map(this::record).distinct().toList());
  }

  public boolean isInHdfs() {
    return Files.exists(path.resolve(HDFS));
  }

  /** Empty for a store on directories. */
  public Optional<InHdfs> inHdfs() throws IOException {
    if (!isInHdfs()) {
      return Optional.empty();
    }
    WireReader in = readSealed(path.resolve(HDFS), "--hdfs URI'");
    return Optional.of(new InHdfs(in.text(), in.text()));
  }

  public void setInHdfs(InHdfs place) throws IOException {
    writeSealed(HDFS, List.of(place.uri, place.epoch));
  }

  /** What the RaidNode and its plugins know each other by. */
  public Path pluginKey() {
    return path.resolve("tls").resolve("plugin.pem");
  }

  private WireReader readSealed(Path source, String advice) throws IOException {
    byte[] file = {};
    if (Files.exists(source) && Files.size(source) <= MAX_MOUNTS_BYTES) {
      file = Files.readAllBytes(source);
    }
    int length = file.length - Integer.BYTES;
    if (length < 0 || ByteBuffer.wrap(file).getInt(length) != Checksums.of(file, 0, length)) {
      throw new StoreException.Corrupt(
          source + " is damaged or missing; run 'coreraid recover " + advice);
    }
    WireReader in = new WireReader(Arrays.copyOf(file, length));
    Format.require(in.number(), "the store " + path);
    return in;
  }

  private void writeSealed(String name, List<String> texts) throws IOException {
    WireWriter out = new WireWriter().number(Format.VERSION);
    texts.forEach(out::text);
    NodeFiles.publish(
        new DirectoryNode(path),
        name,
        out.int32(Checksums.of(out.toBytes(), 0, out.size())).toBytes());
  }

  private Path mountsFile() {
    return path.resolve("mounts");
  }
}
