package io.coreraid.blocks.internal.node;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.coreraid.blocks.internal.io.Format;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.util.HexFormat;
import java.util.Optional;
import java.util.function.IntConsumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.CRC32C;

/**
 * The file that marks a directory as a node of a store.
 *
 * @param disk changes when the node is replaced, so that the old disk is not taken for the new one
 */
public record Label(long store, int node, long disk) {
  public static final String FILE = "label";

  private static final int MAX_BYTES = 4096;
  private static final Pattern SEALED =
      Pattern.compile(
          "(coreraid node\nformat (\\d{1,9})\n(.*))crc32c ([0-9a-f]{8})\n", Pattern.DOTALL);
  private static final Pattern FIELDS =
      Pattern.compile("store ([0-9a-f]{16})\nnode (\\d{1,9})\ndisk ([0-9a-f]{16})\n");

  /** The node's label, if it has one. A damaged one throws {@link StoreException.Corrupt}. */
  public static Optional<Label> read(Node node) throws IOException {
    return node.readInBulk(() -> read(node, format -> {}));
  }

  /**
   * Writes the node's label again if it has an earlier format, so that earlier releases refuse it.
   */
  public static void upgrade(Node node) throws IOException {
    int[] found = {0};
    Label label =
        node.readInBulk(() -> read(node, format -> found[0] = format))
            .orElseThrow(() -> new NoSuchFileException(node.location() + "/" + FILE));
    if (found[0] < Format.VERSION) {
      label.write(node);
    }
  }

  private static Optional<Label> read(Node node, IntConsumer format) throws IOException {
    long size = node.size(FILE);
    if (size < 0) {
      return Optional.empty();
    }
    byte[] bytes = new byte[(int) Math.min(size, MAX_BYTES)];
    try (Node.Input input = node.open(FILE)) {
      input.read(0, ByteBuffer.wrap(bytes));
    }
    Matcher sealed = SEALED.matcher(new String(bytes, US_ASCII));
    if (sealed.matches() && sealed.group(4).equals(checksum(sealed.group(1)))) {
      format.accept(Format.require(Long.parseLong(sealed.group(2)), "the node " + node.location()));
      Matcher fields = FIELDS.matcher(sealed.group(3));
      if (fields.matches()) {
        return Optional.of(
            new Label(
                HexFormat.fromHexDigitsToLong(fields.group(1)),
                Integer.parseInt(fields.group(2)),
                HexFormat.fromHexDigitsToLong(fields.group(3))));
      }
    }
    throw new StoreException.Corrupt("its label is damaged or was edited");
  }

  /** Labels the node durably. */
  public void write(Node target) throws IOException {
    String text =
        "coreraid node\nformat "
            + Format.VERSION
            + "\nstore "
            + HexFormat.of().toHexDigits(store)
            + "\nnode "
            + node
            + "\ndisk "
            + HexFormat.of().toHexDigits(disk)
            + "\n";
    NodeFiles.publish(target, FILE, (text + "crc32c " + checksum(text) + "\n").getBytes(US_ASCII));
  }

  private static String checksum(String text) {
    CRC32C crc = new CRC32C();
    crc.update(text.getBytes(US_ASCII));
    return HexFormat.of().toHexDigits((int) crc.getValue());
  }
}
