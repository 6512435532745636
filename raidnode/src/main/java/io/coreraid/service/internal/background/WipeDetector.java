package io.coreraid.service.internal.background;

import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Label;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.store.internal.nodes.DirectoryProvider;
import io.coreraid.store.internal.nodes.NodeSet;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.SecureDirectoryStream;
import java.nio.file.attribute.BasicFileAttributeView;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.function.Function;

/**
 * Detects a node whose files were deleted, and writes its label again so that repair can refill it.
 *
 * <p>An unmounted or moved disk also looks empty by its path, so the detector keeps each node's
 * directory open. A node counts as wiped only if the open directory has lost its label and the path
 * is still on the same device.
 */
final class WipeDetector implements Closeable {
  private static final class Watched {
    final Label label;
    final Object device;
    final SecureDirectoryStream<Path> directory;
    boolean seenWiped;

    Watched(Label label, Object device, SecureDirectoryStream<Path> directory) {
      this.label = label;
      this.device = device;
      this.directory = directory;
    }
  }

  private final Map<Path, Watched> watched = new ConcurrentHashMap<>();
  private final Function<Path, Node> open;
  private final Consumer<String> log;

  WipeDetector(Function<Path, Node> open, Consumer<String> log) {
    this.open = open;
    this.log = log;
  }

  /**
   * Checks every node. A node is labelled again only on the second call that finds it wiped, so
   * that the deletion has time to finish.
   */
  void check(NodeSet nodes) throws IOException {
    Set<Path> keep = new HashSet<>();
    for (NodeSet.Member member :
        nodes.provider() instanceof DirectoryProvider
            ? nodes.members()
            : List.<NodeSet.Member>of()) {
      try {
        if (open.apply(member.path())
            .readInBulk(() -> member.problem() == null ? watch(member) : relabelIfWiped(member))) {
          keep.add(member.path());
        }
      } catch (Node.Hung e) {
        // Closing its directory would hang too.
        keep.add(member.path());
      } catch (IOException e) {
        // A failing disk is not a wiped disk. Its directory is closed below, so that the disk can
        // be unmounted.
      }
    }
    for (Path path : Set.copyOf(watched.keySet())) {
      if (!keep.contains(path)) {
        forget(path);
      }
    }
  }

  @SuppressWarnings("StreamResourceLeak") // It stays open until the node is forgotten.
  private boolean watch(NodeSet.Member member) throws IOException {
    Path path = member.path();
    Optional<Label> label =
        Label.read(new DirectoryNode(path)).filter(found -> found.node() == member.id());
    Watched known = watched.get(path);
    if (label.isPresent()
        && (known == null || !known.label.equals(label.get()) || !hasLabel(known))) {
      forget(path);
      Object device = deviceOf(path);
      DirectoryStream<Path> directory = Files.newDirectoryStream(path);
      if (directory instanceof SecureDirectoryStream<Path> secure) {
        watched.put(path, new Watched(label.get(), device, secure));
      } else {
        directory.close();
      }
    }
    return true;
  }

  /**
   * Labels an offline node again if it is found wiped for the second time. Returns whether to keep
   * watching its directory.
   */
  private boolean relabelIfWiped(NodeSet.Member member) throws IOException {
    Path path = member.path();
    Watched known = watched.get(path);
    if (known == null
        || known.label.node() != member.id()
        || hasLabel(known)
        || Files.exists(path.resolve(Label.FILE))
        || !deviceOf(path).equals(known.device)) {
      return false;
    }
    if (!known.seenWiped) {
      known.seenWiped = true;
      return true;
    }
    Node node = new DirectoryNode(path);
    node.prepare();
    known.label.write(node);
    log.accept(
        "the files of node "
            + member.id()
            + " ("
            + path
            + ") were deleted; it is labelled again, and will be refilled");
    return false;
  }

  private static boolean hasLabel(Watched node) throws IOException {
    try {
      node.directory
          .getFileAttributeView(Path.of(Label.FILE), BasicFileAttributeView.class)
          .readAttributes();
      return true;
    } catch (NoSuchFileException e) {
      return false;
    }
  }

  private static Object deviceOf(Path path) throws IOException {
    Path parent = path.getParent();
    return parent == null || Files.exists(path)
        ? Files.getAttribute(path, "unix:dev")
        : deviceOf(parent);
  }

  private void forget(Path path) throws IOException {
    Watched known = watched.remove(path);
    if (known != null) {
      known.directory.close();
    }
  }

  @Override
  public void close() throws IOException {
    for (Path path : Set.copyOf(watched.keySet())) {
      forget(path);
    }
  }
}
