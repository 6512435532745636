package io.coreraid.benchmark;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.backblaze.erasure.CodingLoop;
import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.internal.kernel.RowCode;
import io.coreraid.codec.internal.plan.Evaluator;
import io.coreraid.codec.internal.plan.Recipe;
import io.coreraid.codec.internal.plan.Slot;
import io.coreraid.codec.internal.plan.Step;
import io.coreraid.codec.internal.repair.RepairPlanner;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.GroupChange;
import io.coreraid.update.internal.Strategy;
import io.coreraid.update.internal.UpdatePlanner;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.RSLegacyRawEncoder;
import org.apache.hadoop.io.erasurecode.rawcoder.RSRawEncoder;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureEncoder;

/**
 * Times one coder at a time, in a process of its own. src/test/c/isal_peer.c does the same for
 * ISA-L.
 *
 * <p>A request is a line: the operation, the numbers of inputs and outputs, the block length, the
 * matrix in hex, CODER:N,K,T, and how many milliseconds to run. The coder {@code direct} is ours on
 * the store's buffers, and {@code ours} on arrays. The answer is the nanoseconds for one call, and
 * the CRC32C of the outputs after the first.
 */
public final class KernelWorker {
  private interface Call {
    void run() throws IOException;
  }

  private KernelWorker() {}

  public static void main(String[] args) throws IOException {
    System.out.println(Kernels.best().name());
    BufferedReader requests = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    Buffers pool = new Buffers();
    for (String line; (line = requests.readLine()) != null; pool.close()) {
      String[] words = line.split(" ");
      int count = Integer.parseInt(words[1]);
      byte[][] blocks = blocks(count + Integer.parseInt(words[2]), Integer.parseInt(words[3]));
      byte[][] outputs = Arrays.copyOfRange(blocks, count, blocks.length);
      ByteBuffer[] buffers =
          Stream.of(blocks)
              .map(
                  words[5].startsWith("direct")
                      ? block -> pool.take(block.length).put(0, block)
                      : ByteBuffer::wrap)
              .toArray(ByteBuffer[]::new);
      Call call =
          words[5].startsWith("direct") || words[5].startsWith("ours")
              ? ours(words[0], Limits.shape(words[5].split(":")[1]), count, buffers)
              : peer(words, Arrays.copyOf(blocks, count), outputs);
      call.run();
      IntStream.range(0, outputs.length).forEach(j -> buffers[count + j].get(0, outputs[j]));
      long checksum = checksum(outputs);
      long calls = 0;
      long start = System.nanoTime();
      long end;
      for (long nanos = Long.parseLong(words[6]) * 1_000_000;
          (end = System.nanoTime()) - start < nanos;
          calls++) {
        call.run();
      }
      System.out.println((double) (end - start) / calls + " " + checksum);
    }
  }

  static byte[][] blocks(int count, int length) {
    byte[][] blocks = new byte[count][length];
    int state = 1;
    for (byte[] block : blocks) {
      for (int at = 0; at < length; at++) {
        state = state * 1664525 + 1013904223;
        block[at] = (byte) (state >>> 24);
      }
    }
    return blocks;
  }

  static long checksum(byte[][] blocks) {
    CRC32C crc = new CRC32C();
    Stream.of(blocks).forEach(crc::update);
    return crc.getValue();
  }

  private static Call peer(String[] words, byte[][] inputs, byte[][] outputs) throws IOException {
    String coder = words[5].split(":")[0];

    if (coder.startsWith("rs")) {
      ErasureCoderOptions options = new ErasureCoderOptions(inputs.length, outputs.length);
      RawErasureEncoder hadoop =
          coder.equals("rs") ? new RSRawEncoder(options) : new RSLegacyRawEncoder(options);
      return () -> hadoop.encode(inputs, outputs);
    }
    byte[] flat = HexFormat.of().parseHex(words[4]);
    byte[][] matrix = new byte[outputs.length][];
    Arrays.setAll(
        matrix, j -> Arrays.copyOfRange(flat, j * inputs.length, (j + 1) * inputs.length));
    CodingLoop loop = CodingLoop.ALL_CODING_LOOPS[Integer.parseInt(coder)];
    return () ->
        loop.codeSomeShards(
            matrix, inputs, inputs.length, outputs, outputs.length, 0, inputs[0].length);
  }

  /** Runs the recipe that the store plans, on buffers that hold its inputs and then its outputs. */
  private static Call ours(String operation, Shape shape, int inputs, ByteBuffer[] buffers) {
    int length = buffers[0].limit();
    Recipe recipe =
        switch (operation) {
          case "encode" -> encode(shape);
          case "update" -> update(shape, length);
          default -> repair(shape, operation.equals("xor"), length);
        };
    List<Slot> slots = new ArrayList<>();
    if (operation.equals("update")) {
      Cell data = new Cell(0, shape.k() - 1);
      slots.addAll(List.of(Slot.stored(data), Slot.updated(data)));
      RowCode.parityOf(shape, data).keySet().forEach(cell -> slots.add(Slot.stored(cell)));
    } else {
      recipe.reads().forEach(cell -> slots.add(Slot.stored(cell)));
      assertThat(slots).hasSize(inputs);
      slots.addAll(recipe.outputs());
    }
    Evaluator evaluator =
        new Evaluator(shape, Kernels.best(), recipe, slot -> buffers[slots.indexOf(slot)]);
    return () -> evaluator.run(length);
  }

  private static Recipe encode(Shape shape) {
    List<Slot> row = shape.row(0).stream().map(Slot::stored).toList();
    List<Slot> parity = row.subList(shape.k(), shape.n());
    return Recipe.of(
        List.of(new Step.Encode(row.subList(0, shape.k()), parity)), parity, List.of());
  }

  /** Of one block by its column, or of m by their row once the XOR row is gone. */
  private static Recipe repair(Shape shape, boolean byColumn, int length) {
    Set<Cell> wanted = new TreeSet<>(shape.row(0).subList(0, byColumn ? 1 : shape.m()));
    Set<Cell> lost = new HashSet<>(wanted);
    lost.addAll(byColumn ? List.of() : shape.row(shape.t()));
    return RepairPlanner.plan(shape, cell -> length, lost, wanted).recipe();
  }

  private static Recipe update(Shape shape, int length) {
    SortedMap<Cell, Block> blocks = new TreeMap<>();
    shape.cells().forEach(cell -> blocks.put(cell, Block.owed(0, length, 0)));
    GroupChange change = new GroupChange(new Group(0, shape, blocks));
    change.write(new Cell(0, shape.k() - 1), 0, Content.zeros(length));
    return new UpdatePlanner(change, Set.of()).plan(Strategy.DELTA).plan().stages().get(0).recipe();
  }
}
