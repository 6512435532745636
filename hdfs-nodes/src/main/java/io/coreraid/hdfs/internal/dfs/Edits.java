package io.coreraid.hdfs.internal.dfs;

import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.apache.hadoop.hdfs.inotify.Event;
import org.apache.hadoop.hdfs.inotify.EventBatchList;

/**
 * What a run of the NameNode's transactions did, from its inotify stream. A path may be a
 * directory's, and is as it was at the time.
 *
 * @param changed the paths at or under which files were changed, moved or deleted
 * @param arrived the paths at which files were closed, or to which they were moved
 * @param last the id of the run's last transaction
 * @param more whether the NameNode has later ones
 */
public record Edits(Set<String> changed, Set<String> arrived, long last, boolean more) {
  /** From an answer that goes on from the transaction {@code after}. */
  static Edits of(long after, EventBatchList answer) {
    long last = Math.max(after, answer.getLastTxid());
    Edits edits =
        new Edits(
            new TreeSet<>(), new TreeSet<>(), last, last > after && last < answer.getSyncTxid());
    answer.getBatches().forEach(batch -> Stream.of(batch.getEvents()).forEach(edits::add));
    return edits;
  }

  private void add(Event event) {
    if (event instanceof Event.CloseEvent close) {
      changed.add(close.getPath());
      arrived.add(close.getPath());
    } else if (event instanceof Event.RenameEvent rename) {
      changed.addAll(List.of(rename.getSrcPath(), rename.getDstPath()));
      arrived.add(rename.getDstPath());
    } else if (event instanceof Event.CreateEvent create && create.getOverwrite()) {
      changed.add(create.getPath());
    } else if (event instanceof Event.AppendEvent append) {
      changed.add(append.getPath());
    } else if (event instanceof Event.TruncateEvent truncate) {
      changed.add(truncate.getPath());
    } else if (event instanceof Event.UnlinkEvent unlink) {
      changed.add(unlink.getPath());
    } else if (event instanceof Event.MetadataUpdateEvent update
        && update.getMetadataType() == Event.MetadataUpdateEvent.MetadataType.REPLICATION) {
      changed.add(update.getPath());
    }
  }
}
