package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.extent.NodeFile;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;

/**
 * What the SQLite file holds besides the journal's entries: garbage, damage, failing nodes and the
 * times of scrubs. A sweep or a scrub finds all of it again, so none of it is journalled.
 */
public final class LocalState {
  /** A file that no commit from {@code sequence} on refers to. */
  public record Garbage(long sequence, NodeFile file) {}

  private final Database database;

  public LocalState(Database database) {
    this.database = database;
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

  /** For a file that has come into use again. */
  void forgetGarbage(NodeFile file) throws IOException {
    database.execute("DELETE FROM garbage WHERE node = ? AND path = ?", file.node(), file.path());
  }

  void moveDamage(ExtentId from, ExtentId to) throws IOException {
    database.execute(
        "UPDATE OR REPLACE damage SET path = ? WHERE path = ?", to.path(), from.path());
  }

  void forgetDamage(ExtentId block) throws IOException {
    database.execute("DELETE FROM damage WHERE path = ?", block.path());
  }

  /** The base extents of the blocks that are known as damaged. */
  public Set<ExtentId> damage() throws IOException {
    Set<ExtentId> damage = new HashSet<>();
    database.query(
        row -> {
          ExtentId.parse(String.valueOf(row.getString(1))).ifPresent(damage::add);
          return true;
        },
        "SELECT path FROM damage");
    return damage;
  }

  public void addDamage(Set<ExtentId> blocks) throws IOException {
    database.atomically(
        () -> {
          for (ExtentId block : blocks) {
            database.execute("INSERT OR IGNORE INTO damage VALUES (?)", block.path());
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

  /** Drops the scrub times of groups that are gone. */
  public void forgetScrubs(Collection<Long> groups) throws IOException {
    database.atomically(
        () -> {
          for (long group : groups) {
            database.execute("DELETE FROM scrubs WHERE id = ?", group);
          }
        });
  }

  /** When each group was last scrubbed, in milliseconds since 1970. */
  public Map<Long, Long> scrubTimes() throws IOException {
    Map<Long, Long> times = new HashMap<>();
    database.query(
        row -> {
          times.put(row.getLong(1), row.getLong(2));
          return true;
        },
        "SELECT id, millis FROM scrubs");
    return times;
  }

  /**
   * Records a scrub of some groups, and clears the recorded damage of the blocks that it found
   * sound.
   */
  public void addScrub(Collection<Long> groups, Instant time, Collection<ExtentId> sound)
      throws IOException {
    database.atomically(
        () -> {
          for (long group : groups) {
            database.execute(
                "INSERT OR REPLACE INTO scrubs VALUES (?, ?)", group, time.toEpochMilli());
          }
          for (ExtentId block : sound) {
            forgetDamage(block);
          }
        });
  }
}
