package io.coreraid.store.internal.nodes;

import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.NodeFiles;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.encryption.WrappedKey;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.journal.JournalCopy;
import io.coreraid.store.internal.journal.Replay;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** Checks on a directory that is to become a node. */
public final class DirectoryChecks {
  /**
   * Names that a blank node may hold: those that come with a new file system, or are left by an
   * interrupted attempt to create a node.
   */
  private static final Set<String> HARMLESS =
      Set.of("lost+found", DirectoryNode.LOCK, Label.FILE + NodeFiles.PARTIAL);

  private static final int OWN_DEPTH = 2;

  private DirectoryChecks() {}

  /**
   * Throws if the node's directory contains the store's, or is the same as, inside or around one of
   * {@code others}.
   */
  public static void requireApart(StoreDirectory store, Path node, Collection<Path> others)
      throws IOException {
    Path real = real(node);
    if (real(store.path()).startsWith(real)) {
      throw new StoreException.Invalid(
          "the node " + node + " would hold the store itself; give it a directory of its own");
    }
    for (Path other : others) {
      if (real.startsWith(real(other)) || real(other).startsWith(real)) {
        throw new StoreException.Invalid(
            node + " and " + other + " overlap; give each node a directory of its own");
      }
    }
  }

  /** Whether the node holds only what an interrupted init leaves behind. */
  public static boolean isFromUnfinishedInit(Node node) throws IOException {
    List<String> names = node.list("");
    return !names.contains(DirectoryNode.LOCK)
        && names.contains(Label.FILE)
        && names.stream()
            .allMatch(
                name ->
                    HARMLESS.contains(name)
                        || name.equals(Label.FILE)
                        || name.replace(NodeFiles.PARTIAL, "").equals(WrappedKey.FILE)
                        || JournalCopy.isCheckpointDirectory(name))
        && new Replay(0, List.of(node)).newest() <= 1;
  }

  public static void requireBlank(Node node) throws IOException {
    for (String name : node.list("")) {
      if (name.equals(Label.FILE)) {
        throw new StoreException.Refused(
            node.location()
                + " is labelled as a node of another store; use 'coreraid recover' to open that, or"
                + " empty the directory");
      }
    }
    for (String name : node.list("")) {
      if (!HARMLESS.contains(name) && !holdsNoFile(node, name, OWN_DEPTH)) {
        throw new StoreException.Refused(
            node.location() + " is not empty; give the node a directory of its own");
      }
    }
  }

  /**
   * Like {@link #requireBlank}, but also accepts a directory that this store used before, even if
   * its label is damaged.
   */
  public static void requireBlankOrOurs(Node node, long store) throws IOException {
    Optional<Label> label = Optional.empty();
    try {
      label = Label.read(node);
    } catch (StoreException.Corrupt e) {
      // The node's journal may still show which store it belongs to.
    }
    if (label.isPresent() ? label.get().store() != store : !new JournalCopy(node, store).isOurs()) {
      requireBlank(node);
    }
  }

  private static boolean holdsNoFile(Node node, String directory, int depth) throws IOException {
    try {
      for (String name : node.list(directory)) {
        if (depth == 0 || !holdsNoFile(node, directory + "/" + name, depth - 1)) {
          return false;
        }
      }
      return true;
    } catch (NotDirectoryException e) {
      return false;
    }
  }

  /** The path with the links in its existing part resolved. */
  private static Path real(Path path) throws IOException {
    Path parent = path.getParent();
    return parent == null || Files.exists(path)
        ? path.toRealPath()
        : real(parent).resolve(path.getFileName());
  }
}
