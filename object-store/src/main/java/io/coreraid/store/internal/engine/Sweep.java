package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.node.Node;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Finds the containers, and the extents of format 1, that the catalog does not refer to, and
 * records them as garbage. It takes one node at a time, and other transactions may run meanwhile.
 */
record Sweep(Committer committer, WriterAccess access) {
  private static final int BATCH_FILES = 256;

  /** Returns false if it was broken off. */
  boolean run(Set<Integer> ids) throws IOException {
    if (!ids.isEmpty()) {
      access.query(
          snapshot -> {
            snapshot.verifyIfSmall();
            return true;
          });
    }
    for (Map.Entry<Integer, Node> node : committer.snapshot().nodes().readable().entrySet()) {
      if (ids.contains(node.getKey()) && !sweep(node.getKey(), node.getValue())) {
        return false;
      }
    }
    return true;
  }

  private boolean sweep(int id, Node node) throws IOException {
    List<String> present = List.of();
    try {
      present = filesOn(node);
    } catch (IOException e) {
      committer.collector().noteUnswept();
      if (committer.snapshot().nodes().keepers().areMembers()) {
        // It keeps its marker, and so is swept when it recovers.
        committer.nodes().drop(id, e);
      }
    }
    Map<String, Long> used =
        access.query(snapshot -> snapshot.index().fileUsage().verifiedFilesOn(id));
    for (int from = 0; from < present.size(); from += BATCH_FILES) {
      List<NodeFile> unused = new ArrayList<>();
      Map<NodeFile, Long> longer = new HashMap<>();
      for (String path : present.subList(from, Math.min(present.size(), from + BATCH_FILES))) {
        Long known = used.get(path);
        long size = known == null || path.startsWith(ExtentId.ROOT) ? 0 : sizeOf(node, path);
        if (known == null) {
          unused.add(new NodeFile(id, path));
        } else if (size > known) {
          longer.put(new NodeFile(id, path), size);
        }
      }
      if (!(unused.isEmpty() && longer.isEmpty())
          && !access.during(() -> committer.locked(() -> record(unused, longer)))) {
        return false;
      }
    }
    return true;
  }

  private boolean record(List<NodeFile> unused, Map<NodeFile, Long> longer) throws IOException {
    for (Map.Entry<NodeFile, Long> file : longer.entrySet()) {
      committer.snapshot().index().fileUsage().recordSize(file.getKey(), file.getValue());
    }
    // A running transaction may yet commit a file. Its snapshot pins the head, so the file is kept.
    return committer
        .collector()
        .addIfUnused(committer.head().sequence() + (access.isShared() ? 1 : 0), unused);
  }

  private static List<String> filesOn(Node node) throws IOException {
    List<String> directories = new ArrayList<>(List.of(Location.Kind.CONTAINER.directory()));
    node.list(ExtentId.ROOT).stream()
        .filter(name -> name.matches("\\d+"))
        .forEach(name -> directories.add(ExtentId.ROOT + "/" + name));
    List<String> files = new ArrayList<>();
    for (String directory : directories) {
      try {
        // A deletion that was never synced does not show, and a power loss could undo it.
        node.syncDirectory(directory);
      } catch (IOException e) {
        // The node has no such directory, or takes no writes and is swept again when it does.
      }
      for (String name : node.list(directory)) {
        if (Location.Kind.isFileName(name) || ExtentId.parse(directory + "/" + name).isPresent()) {
          files.add(directory + "/" + name);
        }
      }
    }
    return files;
  }

  private static long sizeOf(Node node, String path) {
    try {
      return node.size(path);
    } catch (IOException e) {
      // The next sweep records it.
      return 0;
    }
  }
}
