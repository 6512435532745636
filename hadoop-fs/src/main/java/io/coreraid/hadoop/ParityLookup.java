package io.coreraid.hadoop;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.Meter;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.client.internal.remote.RemoteBackend;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.Hdfs;
import io.coreraid.hdfs.internal.dfs.HdfsBlocks;
import io.coreraid.hdfs.internal.dfs.HdfsFile;
import io.coreraid.hdfs.internal.dfs.Namespace;
import io.coreraid.hdfs.internal.foreign.ProtectedFile;
import io.coreraid.raid.internal.inplace.LegacyParity;
import io.coreraid.raid.internal.policy.Codec;
import io.coreraid.raid.internal.policy.Policies;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.encryption.WrappedKey;
import io.coreraid.store.internal.journal.Replay;
import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.DFSInputStream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Finds the parity that protects an HDFS file, in the store or from HDFS-RAID. Thread-safe. */
record ParityLookup(Hdfs hdfs, Configuration conf) implements Closeable {
  static final String LOGGER = "io.coreraid.hadoop.RaidFileSystem";

  private static final Logger LOG = LoggerFactory.getLogger(LOGGER);
  private static final int TRIES = 3;

  /**
   * A file's groups, and the {@link BlockIo} that reads their blocks; null if only the RaidNode has
   * the key to them.
   */
  record Found(@Nullable BlockIo io, List<Group> groups) {}

  static ParityLookup connect(URI cluster, Configuration conf) throws IOException {
    return new ParityLookup(
        Hdfs.connect(cluster + conf.getTrimmed("fs.coreraid.store.dir", "/coreraid"), conf), conf);
  }

  /**
   * Opens a file so that its reads decode around lost blocks. {@code plainly} opens it as HDFS
   * would.
   */
  FSDataInputStream open(Path file, int bufferSize, Pipeline.Task<FSDataInputStream> plainly)
      throws IOException {
    String path = file.toUri().getPath();
    FSDataInputStream failFast = hdfs.fs().open(new Path(null, null, path), bufferSize);
    // Encrypted and striped files have streams of their own, and no parity of ours.
    if (failFast.getWrappedStream() instanceof DFSInputStream plain
        && plain.getClass() == DFSInputStream.class) {
      return new RaidStream(plain, new RaidInput(plain, path, this, plainly));
    }
    failFast.close();
    return plainly.run();
  }

  /**
   * The file's groups in the store. Empty if the cluster has no store, or the store does not
   * protect the file.
   */
  Optional<Found> storeParity(long inode) throws IOException {
    for (int tries = 1; ; tries++) {
      try {
        return lookUp(inode);
      } catch (StoreException.NotFound noStore) {
        return Optional.empty();
      } catch (NoSuchFileException | Node.Unreachable | StoreException.DataLoss e) {
        // A checkpoint may have replaced the journal's files during the read.
        if (tries == TRIES) {
          throw e;
        }
      }
    }
  }

  Optional<LegacyParity> legacyParity(HdfsFile file) throws IOException {
    String json = conf.get(Policies.CODECS_KEY);
    return LegacyParity.find(
        new Namespace(hdfs),
        json == null ? Codec.DEFAULTS : Policies.codecs(json, note -> {}),
        file);
  }

  BlockIo io(long store, Map<Integer, Node> nodes) {
    return new BlockIo(
        store,
        nodes,
        new HdfsBlocks(hdfs, Map.of(), HdfsBlocks.Tokens.NONE),
        Kernels::best,
        Set.of(),
        Meter.NONE);
  }

  /** Has the RaidNode read or decode whole chunks of a block. That takes an administrator's key. */
  void readThroughRaidNode(Group group, Cell cell, Range range, ByteBuffer into)
      throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream(range.length());
    try (Session session = new Session(URI.create("coreraid://" + Catalog.DEFAULT_BUCKET), conf)) {
      new RemoteBackend(session.files().client()).block(group.id(), cell, range, bytes);
      // The cell could have been given to another file meanwhile.
      ForeignId foreign = requireNonNull(group.block(cell).foreign());
      if (bytes.size() != range.length()
          || session.files().groupsOf(foreign.inode()).stream()
              .noneMatch(
                  now ->
                      now.id() == group.id()
                          && group.block(cell).equals(now.group().blocks().get(cell)))) {
        throw new StoreException.DataLoss(
            "group " + group.id() + " changed while it was being read");
      }
    }
    into.put(bytes.toByteArray());
  }

  private Optional<Found> lookUp(long inode) throws IOException {
    String epoch = hdfs.epoch();
    Node journal = hdfs.journal(epoch, 1, Optional::empty);
    long store =
        Label.read(journal)
            .orElseThrow(() -> new StoreException.NotFound("the store was never finished"))
            .store();
    Optional<List<GroupEntry>> told = ask(inode);
    if (journal.size(WrappedKey.FILE) >= 0) {
      List<GroupEntry> entries =
          told.orElseThrow(
              () ->
                  new StoreException.Refused(
                      "the store is encrypted, so only its RaidNode can decode; set"
                          + " fs.coreraid.endpoint and a key"));
      return Optional.of(new Found(null, entries.stream().map(GroupEntry::group).toList()));
    }
    List<Group> groups =
        (told.isPresent()
                ? told.get()
                : ProtectedFile.groupsIn(new Replay(store, List.of(journal)).entries(), inode))
            .stream().map(GroupEntry::group).toList();
    return groups.isEmpty()
        ? Optional.empty()
        : Optional.of(
            new Found(io(store, hdfs.extentsOf(epoch, groups, Hdfs.LocalReplicas.NONE)), groups));
  }

  /**
   * Asks the RaidNode for a file's groups, which is much quicker than reading the whole journal.
   * Empty if no endpoint is configured, or the RaidNode does not answer.
   */
  private Optional<List<GroupEntry>> ask(long inode) {
    if (conf.getTrimmed("fs.coreraid.endpoint", "").isEmpty()) {
      return Optional.empty();
    }
    try (Session session = new Session(URI.create("coreraid://" + Catalog.DEFAULT_BUCKET), conf)) {
      return Optional.of(session.files().groupsOf(inode));
    } catch (IOException e) {
      LOG.warn(
          "Reading the store's journal, since the RaidNode did not answer: {}",
          Failures.describe(e));
      return Optional.empty();
    }
  }

  @Override
  public void close() throws IOException {
    hdfs.close();
  }
}
