package io.coreraid.store.internal.catalog;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.extent.Extent;
import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.blocks.internal.extent.ForeignId;
import io.coreraid.blocks.internal.extent.Location;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.time.Instant;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;

class ValuesTest {
  private static final ObjectEntry OBJECT =
      new ObjectEntry(
          "a",
          900_000,
          Instant.parse("1960-01-01T00:00:00.123456789Z"),
          0644,
          List.of(new Span(0, 5000, 7, 1, 33), new Span(70_000, 1, 1L << 40, 0, 0)),
          new Metadata("tag-1", Map.of("content-type", "text/plain", "x-amz-meta-a", "é")));

  private static GroupEntry group() {
    Cell cell = new Cell(1, 2);
    Extent base =
        new Extent(
            new ExtentId(7, cell, -1),
            false,
            20_000,
            new Location(Location.Kind.CONTAINER, Long.MAX_VALUE, 1L << 33, 20_060));
    Extent patch =
        new Extent(
            new ExtentId(7, cell, 5),
            true,
            7712,
            new Location(Location.Kind.SEGMENT, 9, 4096, 7770));
    Map<Cell, Block> blocks =
        Map.of(
            cell,
            new Block(3, 20_000, -9, List.of(base, patch)),
            new Cell(0, 0),
            Block.owed(1, 5, 6));
    return new GroupEntry(
        new Group(7, new Shape(3, 2, 2), new TreeMap<>(blocks)),
        List.of(1, 300, 3),
        List.of(Row.FREE, new Row(20_000, 40_000, 12)),
        false);
  }

  @Test
  void valuesComeBackEqual() throws IOException {
    assertThat(Values.object("a", Values.encode(OBJECT))).isEqualTo(OBJECT);
    assertThat(Values.decodeGroup(7, Values.encode(group()))).isEqualTo(group());
  }

  /** The bytes are worked out from docs/format.md, and frozen. */
  @Test
  void groupsOfForeignBlocksKeepTheirFormat() throws IOException {

    GroupEntry group =
        new GroupEntry(
            new Group(
                300,
                new Shape(3, 2, 1),
                new TreeMap<>(
                    Map.of(new Cell(0, 1), Block.of(new ForeignId(9, 128, 5, 6), 7, -2)))),
            List.of(4, 5, 6),
            List.of(new Row(7, 7, 7)),
            true);
    byte[] frozenGroup =
        HexFormat.of()
            .parseHex(
                "030201"
                    + "040506"
                    + "070707"
                    + "01"
                    + "0001ffffffff07"
                    + "00098001"
                    + "0000000000000005"
                    + "0000000000000006"
                    + "07fffffffe00"
                    + "01");
    assertThat(Values.encode(group)).isEqualTo(frozenGroup);
    assertThat(Values.group(300, frozenGroup)).isEqualTo(group);
  }

  /** Checksums stand before these parsers, but they must hold up without. */
  @Test
  void damagedValuesParseOrAreRejected() {
    Random random = new Random(1);
    List<byte[]> samples =
        List.of(
            Values.encode(OBJECT),
            Values.encode(group()),
            Values.encode(new Settings(1, new Shape(9, 6, 3), 4096, 0)),
            Values.encode(new NodeEntry(1, 2, "é")));
    List<Pipeline.Receiver<byte[]>> parsers =
        List.of(
            bytes -> Values.object("a", bytes),
            bytes -> Values.group(7, bytes),
            Values::settings,
            bytes -> Values.node(1, bytes));
    int rejected = 0;
    for (int round = 0; round < 40_000; round++) {
      byte[] sample = samples.get(round % 4);
      byte[] bytes =
          Arrays.copyOf(
              sample,
              random.nextInt(4) == 0 ? 1 + random.nextInt(sample.length + 9) : sample.length);
      int at = random.nextInt(bytes.length);
      Arrays.fill(
          bytes,
          at,
          Math.min(bytes.length, at + 1 + random.nextInt(2) * 9),
          (byte) (random.nextBoolean() ? -1 : random.nextInt()));
      try {
        parsers.get(round % 4).accept(bytes);
      } catch (IOException e) {
        assertThat(e).isInstanceOf(StoreException.Corrupt.class);
        rejected++;
      }
    }
    assertThat(rejected).isGreaterThan(10_000);
  }
}
