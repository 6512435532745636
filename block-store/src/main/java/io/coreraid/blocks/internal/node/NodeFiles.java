package io.coreraid.blocks.internal.node;

import java.io.IOException;
import java.nio.ByteBuffer;

/** Whole-file operations on any node. */
public final class NodeFiles {
  /** The suffix of a file that is not complete yet. */
  public static final String PARTIAL = ".partial";

  private NodeFiles() {}

  /** Writes a file so that its name appears only once its bytes are durable. */
  public static void publish(Node node, String name, byte[] content) throws IOException {
    try (Node.Output output = begin(node, name)) {
      output.write(ByteBuffer.wrap(content));
      output.sync();
    }
    complete(node, name);
  }

  /** Starts a file under a temporary name. {@link #complete} gives it its real name. */
  public static Node.Output begin(Node node, String name) throws IOException {
    node.delete(name + PARTIAL);
    return node.create(name + PARTIAL);
  }

  /** Durably renames a file from {@link #begin} to its real name. Write and sync the file first. */
  public static void complete(Node node, String name) throws IOException {
    node.rename(name + PARTIAL, name);
    node.syncDirectory(directoryOf(name));
  }

  public static String directoryOf(String name) {
    return name.substring(0, Math.max(0, name.lastIndexOf('/')));
  }
}
