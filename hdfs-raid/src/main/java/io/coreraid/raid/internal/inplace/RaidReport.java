package io.coreraid.raid.internal.inplace;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.Inode;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.ConnectException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/** What one run has done, and what it could not. Not thread-safe. */
public final class RaidReport {
  /** The most files that a result names in one list. */
  static final int MAX_NAMED = 10_000;

  /** A file, and why it was skipped or failed. */
  public record Note(String path, String reason) {}

  /**
   * What a run did.
   *
   * @param files how many files it protected, repaired or returned to replication
   * @param unchanged how many files needed nothing
   * @param leftAlone how many files were left alone, for each reason
   * @param reasons up to 10,000 of the files that were left alone, if the caller asked for them
   * @param failed up to 10,000 files that it could not finish; none is less safe than before
   */
  public record Result(
      long files,
      long bytes,
      long unchanged,
      long blocksMoved,
      Map<String, Long> leftAlone,
      List<Note> reasons,
      List<Note> failed) {}

  private final boolean listsSkipped;
  private final Map<String, Long> leftAlone = new TreeMap<>();
  private final List<Note> reasons = new ArrayList<>();
  private final Map<String, String> failed = new TreeMap<>();
  private final Set<String> failedPaths = new HashSet<>();
  private long files;
  private long bytes;
  private long unchanged;
  private long moved;

  RaidReport(boolean listsSkipped) {
    this.listsSkipped = listsSkipped;
  }

  boolean listsSkipped() {
    return listsSkipped;
  }

  void done(Inode file) {
    files++;
    bytes += file.length();
  }

  void unchanged() {
    unchanged++;
  }

  void moved() {
    moved++;
  }

  void leftAlone(Inode file, SkipReason reason) {
    leftAlone.merge(reason.text(), 1L, Long::sum);
    if (listsSkipped && reasons.size() < MAX_NAMED) {
      reasons.add(new Note(file.path(), reason.text()));
    }
  }

  void failed(String path, String cause) {
    failedPaths.add(path);
    if (failed.size() < MAX_NAMED) {
      failed.putIfAbsent(path, cause);
    }
  }

  boolean hasFailed(String path) {
    return failedPaths.contains(path);
  }

  /**
   * Runs work on one file, and returns whether it succeeded. An I/O failure is recorded under
   * {@code path}, unless it would affect every file: an interrupt, a refused connection, or a busy
   * or corrupt store is rethrown.
   */
  boolean attempt(String path, Pipeline.Task<?> work) throws IOException {
    try {
      work.run();
      return true;
    } catch (InterruptedIOException
        | ConnectException
        | StoreException.Busy
        | StoreException.Corrupt e) {
      throw e;
    } catch (IOException e) {
      failed(path, Failures.describe(e).lines().findFirst().orElse(""));
      return false;
    }
  }

  Result result() {
    return new Result(
        files,
        bytes,
        unchanged,
        moved,
        leftAlone,
        reasons,
        failed.entrySet().stream().map(each -> new Note(each.getKey(), each.getValue())).toList());
  }
}
