package io.coreraid.hdfs.internal.files;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.Hdfs;
import io.coreraid.hdfs.internal.dfs.Inode;
import io.coreraid.hdfs.internal.dfs.Namespace;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.files.InputTree;
import io.coreraid.store.internal.files.LocalTree;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Files and directory trees in HDFS as input to a store. Objects are named as for a local tree. */
public final class HdfsTree implements InputTree {
  private record Root(Namespace namespace, Inode inode) {}

  private final Map<String, Root> roots = new LinkedHashMap<>();

  /**
   * {@code as} is the object name for a single URI or, if it ends in a slash, the directory for all
   * the URIs. If it is null, each takes the last element of its path.
   */
  public HdfsTree(List<String> uris, @Nullable String as) throws IOException {
    LocalTree.checkAsOption(uris.size(), as);
    for (String uri : uris) {
      Namespace namespace = new Namespace(Hdfs.shared(Hdfs.clusterOf(uri)));
      Inode inode = namespace.require(namespace.pathOf(uri));
      String name =
          as != null && !as.endsWith("/")
              ? as
              : Objects.requireNonNullElse(as, "")
                  + inode.path().substring(inode.path().lastIndexOf('/') + 1);
      Limits.checkName(name);
      if (roots.put(name, new Root(namespace, inode)) != null) {
        throw new StoreException.Invalid(
            "two paths would be named '" + name + "'; encode one apart, with --as");
      }
    }
  }

  @Override
  public void walk(Collection<Path> own, Visitor visitor) throws IOException {
    for (Map.Entry<String, Root> root : roots.entrySet()) {
      Namespace namespace = root.getValue().namespace;
      int rootLength = root.getValue().inode.path().replaceFirst("/$", "").length();
      namespace.walk(
          root.getValue().inode,
          inode ->
              visit(
                  namespace,
                  inode,
                  (root.getKey() + inode.path().substring(rootLength)).replaceFirst("/$", ""),
                  visitor));
    }
  }

  /** Returns whether to go on into a directory. */
  private static boolean visit(Namespace namespace, Inode inode, String name, Visitor visitor)
      throws IOException {
    boolean directory = inode.kind() == Inode.Kind.DIRECTORY;
    if (inode.kind() == Inode.Kind.LINK
        || (directory && inode.path().matches(".*/epoch-[0-9a-f]{16}"))) {
      visitor.skipped(
          name,
          "skipped " + inode.path() + (directory ? ": part of a store" : ": a symbolic link"));
      return false;
    }
    Content content = directory ? Content.zeros(0) : new Bytes(namespace, inode);
    ObjectSummary object =
        new ObjectSummary(
            directory ? name + "/" : name,
            content.size(),
            Instant.ofEpochMilli(inode.modifiedMillis()),
            inode.mode());
    try {
      Limits.checkName(object.name());
      if (directory) {
        namespace.requireListable(inode);
      }
    } catch (StoreException.Invalid | StoreException.Refused e) {
      visitor.failed(name, e);
      return false;
    }
    visitor.item(new Item(object, content));
    return true;
  }

  /** A file as it was when it was listed. Its stream holds no connection between reads. */
  private static final class Bytes implements Content {
    private final Namespace namespace;
    private final Inode file;
    private Node.@Nullable Input input;

    Bytes(Namespace namespace, Inode file) {
      this.namespace = namespace;
      this.file = file;
    }

    @Override
    public long size() {
      return file.length();
    }

    @Override
    public void read(long position, ByteBuffer into) throws IOException {
      try {
        input().read(position, into);
      } catch (IOException e) {
        throw new IOException(
            "cannot read "
                + namespace.uriOf(file.path())
                + "; if it is protected and lacks a block, run 'coreraid repair' first: "
                + Failures.describe(e).lines().findFirst().orElse(""),
            e);
      }
    }

    private synchronized Node.Input input() throws IOException {
      if (input == null) {
        input = namespace.open(file);
      }
      return input;
    }

    @Override
    public synchronized void requireUnchanged() throws IOException {
      if (input != null) {
        input.close();
        input = null;
      }
      if (namespace
          .find(file.path())
          .filter(
              now ->
                  !now.open()
                      && now.inode().id() == file.id()
                      && now.inode().length() == file.length()
                      && now.inode().modifiedMillis() == file.modifiedMillis())
          .isEmpty()) {
        throw new StoreException.Refused(
            namespace.uriOf(file.path())
                + " is open for writing, or changed while it was being read; try again when it is"
                + " at rest");
      }
    }
  }
}
