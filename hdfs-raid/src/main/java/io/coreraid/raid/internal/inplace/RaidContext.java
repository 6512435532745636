package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.hdfs.internal.dfs.Namespace;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.hdfs.internal.provider.HdfsProvider;
import io.coreraid.raid.internal.policy.Codec;
import io.coreraid.raid.internal.policy.Goal;
import io.coreraid.raid.internal.policy.Policies;
import io.coreraid.raid.internal.policy.Policy;
import io.coreraid.store.internal.catalog.LocalState;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** A store on HDFS, and that cluster's files. Not thread-safe. */
record RaidContext(Engine engine, Namespace namespace, Progress progress) {
  /** How many files are examined in one snapshot. */
  static final int PAGE_FILES = 100;

  static RaidContext of(Engine engine, Progress progress) throws IOException {
    HdfsProvider provider = HdfsProvider.of(engine.query(Snapshot::nodes)).orElse(null);
    if (provider == null) {
      throw new StoreException.Refused(
          "files are protected in place only by a store on their own cluster; make one with"
              + " 'coreraid init --hdfs URI'");
    }
    return new RaidContext(engine, new Namespace(provider.hdfs()), progress);
  }

  List<Codec> codecs() throws IOException {
    return Policies.codecs(engine.directory().path());
  }

  /** Whether the policies load, and none of them gives the codec another stripe length. */
  boolean keepsStripeLength(Codec codec) {
    try {
      return Policies.load(engine.directory().path()).policies().stream()
          .map(Policy::goal)
          .filter(goal -> goal.codec().equals(codec.id()))
          .map(Goal::shape)
          .allMatch(shape -> shape == null || shape.k() == codec.k());
    } catch (IOException e) {
      return false;
    }
  }

  /** The inode of each URI. Throws if any does not exist. */
  List<Inode> require(List<String> uris) throws IOException {
    List<Inode> inodes = new ArrayList<>();
    for (String uri : uris) {
      inodes.add(namespace.require(namespace.pathOf(uri)));
    }
    return inodes;
  }

  /** Tests whether a path lies in a directory that holds parity, the store's or HDFS-RAID's. */
  Predicate<String> parityPaths(List<Codec> codecs) throws IOException {
    List<String> directories =
        Stream.concat(Stream.of(namespace.storePath()), codecs.stream().map(Codec::directory))
            .toList();
    return path -> directories.stream().anyMatch(directory -> Inode.isWithin(path, directory));
  }

  /** Gives the files under a path, a page at a time. */
  void forEachPage(Inode root, Predicate<Inode> passOver, Pipeline.Receiver<List<Inode>> receiver)
      throws IOException {
    List<Inode> page = new ArrayList<>();
    namespace.walk(
        root,
        inode -> {
          if (passOver.test(inode)) {
            return false;
          }
          if (inode.kind() != Inode.Kind.DIRECTORY
              && page.add(inode)
              && page.size() == PAGE_FILES) {
            receiver.accept(List.copyOf(page));
            page.clear();
            rest();
          }
          return true;
        });
    receiver.accept(page);
  }

  /** Gives the inodes of all protected files, or of those that are unfinished, a page at a time. */
  void forEachProtected(boolean unfinished, Pipeline.Receiver<List<Long>> receiver)
      throws IOException {
    for (List<Long> page = pageFrom(0, unfinished);
        !page.isEmpty();
        page = pageFrom(page.get(page.size() - 1) + 1, unfinished)) {
      receiver.accept(page);
      rest();
    }
  }

  List<Long> pageFrom(long first, boolean unfinished) throws IOException {
    return engine.query(
        snapshot -> {
          ProtectedFiles files = new ProtectedFiles(snapshot.catalog());
          return unfinished ? files.unfinished(first, PAGE_FILES) : files.page(first, PAGE_FILES);
        });
  }

  long mark(LocalState.Mark mark) throws IOException {
    return engine.query(snapshot -> snapshot.localState().mark(mark));
  }

  void setMark(LocalState.Mark mark, long value) throws IOException {
    engine.query(
        snapshot -> {
          snapshot.releaseCatalog();
          if (snapshot.localState().mark(mark) != value) {
            snapshot.localState().setMark(mark, value);
          }
          return true;
        });
  }

  /** Puts back the wanted blocks of a group that are lost, and returns how many. */
  int restore(Snapshot snapshot, Group group, Predicate<Cell> wanted) throws IOException {
    return snapshot
        .nodes()
        .foreign()
        .restore(snapshot.io(), group, wanted, progress, this::warn)
        .size();
  }

  /** Runs one transaction, and then calls {@link #rest}. */
  <T> T change(Transaction.Work<T> work) throws IOException {
    T result = engine.change(work);
    rest();
    return result;
  }

  /** A pause between steps, in which a background job may be throttled or cancelled. */
  void rest() {
    engine.environment().meter().rest();
  }

  void warn(String warning) {
    engine.environment().warnings().accept(warning);
  }

  /** Warns of those of the directories that allow snapshots which hold protected files. */
  void warnOfSnapshottable(List<String> directories) throws IOException {
    for (String directory : directories) {
      if (engine.query(
          snapshot -> !new ProtectedFiles(snapshot.catalog()).under(directory, 1).isEmpty())) {
        warn(
            directory
                + " allows snapshots, which do not keep parity; run 'coreraid unraid' on it before"
                + " you take one that you will rely on");
      }
    }
  }
}
