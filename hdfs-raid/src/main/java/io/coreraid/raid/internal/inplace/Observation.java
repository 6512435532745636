package io.coreraid.raid.internal.inplace;

import io.coreraid.hdfs.internal.dfs.HdfsFile;
import io.coreraid.hdfs.internal.dfs.Namespace;
import io.coreraid.hdfs.internal.foreign.ProtectedFile;
import io.coreraid.hdfs.internal.foreign.ProtectedFiles;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.engine.Snapshot;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/**
 * The protected files that one look found in HDFS, and the entries of those that have been deleted.
 */
record Observation(List<Coverage> present, List<ProtectedFile> gone) {
  /**
   * Inodes that are not protected are passed over. Files that are likely to be {@code unmoved} are
   * looked up together.
   */
  static Observation of(Snapshot snapshot, Namespace namespace, List<Long> inodes, boolean unmoved)
      throws IOException {
    List<ProtectedFile> entries = new ArrayList<>();
    for (long inode : inodes) {
      new ProtectedFiles(snapshot.catalog()).find(inode).ifPresent(entries::add);
    }
    Map<String, HdfsFile> known =
        namespace.findAll(unmoved ? entries.stream().map(ProtectedFile::path).toList() : List.of());
    Observation seen = new Observation(new ArrayList<>(), new ArrayList<>());
    for (ProtectedFile entry : entries) {
      HdfsFile file = known.get(entry.path());
      if (file == null || file.inode().id() != entry.inode()) {
        file = namespace.find(entry.inode(), entry.path()).orElse(null);
      }
      if (file == null) {
        seen.gone.add(entry);
      } else {
        seen.present.add(Coverage.of(snapshot, entry, file));
      }
    }
    return seen;
  }

  /** The groups of the files that are present. */
  List<GroupEntry> groups(Snapshot snapshot) throws IOException {
    List<GroupEntry> groups = new ArrayList<>();
    for (long id :
        present.stream().flatMap(each -> each.entry().groups().stream()).distinct().toList()) {
      snapshot.catalog().findGroup(id).ifPresent(groups::add);
    }
    return groups;
  }

  /** The same groups, whose blocks the snapshot then knows without further calls. */
  List<GroupEntry> prefetchGroups(Snapshot snapshot) throws IOException {
    List<GroupEntry> groups = groups(snapshot);
    snapshot.io().prefetch(groups.stream().map(GroupEntry::group).toList());
    return groups;
  }
}
