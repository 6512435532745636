package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.extent.NodeFile;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;

/**
 * What the SQLite file holds besides the journal's entries: garbage, damage, failing nodes and a
 * few marks. A sweep or a scrub finds all of it again, so none of it is journalled.
 */
public final class LocalState {
  /** A file that no commit from {@code sequence} on refers to. */
  public record Garbage(long sequence, NodeFile file) {}

  /** The numbers that are kept by name. Each is 0 until it is set. */
  public enum Mark {
    /** How many groups have never been scrubbed. */
    UNSCRUBBED,
    /** Counts the changes to the record of damage that no commit made. */
    DAMAGE_EDITS,
    /** When a scrub last verified the index and the journal, in milliseconds since 1970. */
    CATALOG_SCRUBBED,
    /** These four belong to the {@link TrustedClock}. */
    CLOCK_TIME,
    CLOCK_BOOT,
    CLOCK_UPTIME,
    CLOCK_DOUBTED,
    /** The last of the NameNode's transactions that protected files have caught up with. */
    EDITS_FOLLOWED,
    /** The inode at which the pass over all protected files goes on. */
    PASS_NEXT,
    /** 1 while that pass makes up for changes that were missed. */
    PASS_HURRIED,
    /** A hash of the directories that allow and have HDFS snapshots. */
    SNAPSHOTTED,
    /**
     * The bytes that replicas may still take for snapshots, and a hash of the directories that this
     * is for.
     */
    ALLOWANCE,
    ALLOWANCE_FOR,
    /** A hash of the policies that have been applied to all their files, and when that was. */
    POLICIES_WALKED,
    POLICIES_WALKED_AT
  }

  private final Database database;

  public LocalState(Database database) {
    this.database = database;
  }

  /** Makes the tables and indexes that a file of format 1 lacks. */
  void prepare() throws IOException {
    database.execute("CREATE INDEX IF NOT EXISTS garbage_by_file ON garbage (node, path)");
    database.execute(
        "CREATE TABLE IF NOT EXISTS marks (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT"
            + " ROWID");
  }

  public long mark(Mark mark) throws IOException {
    return database.number("SELECT value FROM marks WHERE name = ?", mark.name());
  }

  public void setMark(Mark mark, long value) throws IOException {
    database.execute("INSERT OR REPLACE INTO marks VALUES (?, ?)", mark.name(), value);
  }

  void setMarks(Map<Mark, Long> marks) throws IOException {
    database.atomically(
        () -> {
          for (Map.Entry<Mark, Long> mark : marks.entrySet()) {
            setMark(mark.getKey(), mark.getValue());
          }
        });
  }

  /**
   * Records files as garbage from commit {@code sequence} on, unless they are recorded already,
   * within the caller's SQLite transaction if there is one.
   */
  public void addGarbage(long sequence, Collection<NodeFile> files) throws IOException {
    for (NodeFile file : files) {
      if (!isGarbage(file)) {
        database.execute(
            "INSERT INTO garbage VALUES (?, ?, ?)", sequence, file.node(), file.path());
      }
    }
  }

  public boolean isGarbage(NodeFile file) throws IOException {
    List<Long> rows = new ArrayList<>();
    database.query(
        row -> rows.add(row.getLong(1)),
        "SELECT sequence FROM garbage WHERE node = ? AND path = ?",
        file.node(),
        file.path());
    return !rows.isEmpty();
  }

  /** The oldest garbage that is not on one of the {@code skipped} nodes. */
  public List<Garbage> oldestGarbage(int limit, Set<Integer> skipped) throws IOException {
    List<Garbage> garbage = new ArrayList<>();
    database.query(
        row ->
            garbage.add(
                new Garbage(
                    row.getLong(1), new NodeFile(row.getInt(2), String.valueOf(row.getString(3))))),
        "SELECT sequence, node, path FROM garbage WHERE instr(?, ',' || node || ',') = 0 ORDER BY"
            + " sequence LIMIT ?",
        skipped.stream().map(String::valueOf).collect(Collectors.joining(",", ",", ",")),
        limit);
    return garbage;
  }

  public void forgetGarbage(List<Garbage> deleted) throws IOException {
    database.atomically(
        () -> {
          for (Garbage garbage : deleted) {
            database.execute(
                "DELETE FROM garbage WHERE sequence = ? AND node = ? AND path = ?",
                garbage.sequence,
                garbage.file.node(),
                garbage.file.path());
          }
        });
  }

  /** For a file that has come into use again, which may be a segment that the members share. */
  void forgetGarbage(NodeFile file) throws IOException {
    database.execute(
        "DELETE FROM garbage WHERE node IN (?, ?) AND path = ?",
        file.node(),
        NodeFile.JOURNAL,
        file.path());
  }

  void moveDamage(ExtentId from, ExtentId to) throws IOException {
    database.execute(
        "UPDATE OR REPLACE damage SET path = ? WHERE path = ?", to.path(), from.path());
  }

  int forgetDamage(ExtentId block) throws IOException {
    return database.execute("DELETE FROM damage WHERE path = ?", block.path());
  }

  public boolean hasDamage() throws IOException {
    return database.number("SELECT 1 FROM damage LIMIT 1") > 0;
  }

  /** The base extents of all the blocks that are known as damaged. */
  public Set<ExtentId> damage() throws IOException {
    return damageStartingWith("");
  }

  public Set<ExtentId> damageIn(long group) throws IOException {
    return damageStartingWith(ExtentId.pathPrefix(group));
  }

  private Set<ExtentId> damageStartingWith(String prefix) throws IOException {
    Set<ExtentId> damage = new HashSet<>();
    database.query(
        row -> {
          ExtentId.parse(String.valueOf(row.getString(1))).ifPresent(damage::add);
          return true;
        },
        "SELECT path FROM damage WHERE path > ? AND path < ?",
        prefix,
        prefix + "~");
    return damage;
  }

  public void addDamage(Set<ExtentId> blocks) throws IOException {
    recordFindings(blocks, List.of());
  }

  /** Records some blocks as damaged, and clears the record of others. */
  public void recordFindings(Collection<ExtentId> damaged, Collection<ExtentId> sound)
      throws IOException {
    database.atomically(
        () -> {
          long edits = 0;
          for (ExtentId block : damaged) {
            edits += database.execute("INSERT OR IGNORE INTO damage VALUES (?)", block.path());
          }
          for (ExtentId block : sound) {
            edits += forgetDamage(block);
          }
          if (edits > 0) {
            setMark(Mark.DAMAGE_EDITS, mark(Mark.DAMAGE_EDITS) + edits);
          }
        });
  }

  /** The online nodes that the last writer could not write to, each with the cause. */
  public Map<Integer, String> failingNodes() throws IOException {
    Map<Integer, String> failing = new TreeMap<>();
    database.query(
        row -> {
          failing.put(row.getInt(1), String.valueOf(row.getString(2)));
          return true;
        },
        "SELECT node, cause FROM failing");
    return failing;
  }

  public void setFailingNodes(Map<Integer, String> failing) throws IOException {
    database.atomically(
        () -> {
          database.execute("DELETE FROM failing");
          for (Map.Entry<Integer, String> node : failing.entrySet()) {
            database.execute("INSERT INTO failing VALUES (?, ?)", node.getKey(), node.getValue());
          }
        });
  }
}
