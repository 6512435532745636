package io.coreraid.benchmark;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.backblaze.erasure.CodingLoop;
import io.coreraid.codec.internal.kernel.Kernel;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.internal.kernel.RowCode;
import io.coreraid.codec.internal.plan.Evaluator;
import io.coreraid.codec.internal.plan.Slot;
import io.coreraid.codec.internal.plan.Step;
import io.coreraid.codec.internal.repair.RepairPlanner;
import io.coreraid.codec.model.Cell;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.Limits;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Set;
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
 * matrix in hex, CODER:N,K,T, and how many milliseconds to run. The answer is the nanoseconds for
 * one call, and the CRC32C of the outputs after the first.
 */
public final class KernelWorker {
  private interface Call {
    void run() throws IOException;
  }

  private KernelWorker() {}

  public static void main(String[] args) throws IOException {
    System.out.println(Kernels.best().name());
    BufferedReader requests = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    for (String line; (line = requests.readLine()) != null; ) {
      String[] words = line.split(" ");
      int count = Integer.parseInt(words[1]);
      byte[][] blocks = blocks(count + Integer.parseInt(words[2]), Integer.parseInt(words[3]));
      byte[][] outputs = Arrays.copyOfRange(blocks, count, blocks.length);
      Call call = call(words, Arrays.copyOf(blocks, count), outputs);
      call.run();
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

  private static Call call(String[] words, byte[][] inputs, byte[][] outputs) throws IOException {
    String coder = words[5].split(":")[0];
    if (coder.equals("ours")) {
      return ours(words[0], Limits.shape(words[5].split(":")[1]), inputs, outputs);
    }
    if (coder.equals("keeping")) {
      return keepingOldParity(Limits.shape(words[5].split(":")[1]), inputs[0], outputs);
    }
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

  private static Call ours(String operation, Shape shape, byte[][] inputs, byte[][] outputs) {
    Kernel kernel = Kernels.best();
    RowCode code = RowCode.of(shape);
    int length = inputs[0].length;
    if (operation.equals("encode")) {
      return () -> kernel.encode(code, inputs, outputs, 0, length);
    }
    if (operation.equals("update")) {
      return () -> code.addDifference(kernel, shape.k() - 1, inputs[0], outputs, 0, length);
    }
    // A repair as the store plans it: of one block by its column, or of m by their row once the XOR
    // row is gone.
    List<Cell> wanted = shape.row(0).subList(0, outputs.length);
    List<Cell> helpers =
        operation.equals("xor")
            ? shape.column(0).subList(1, shape.t() + 1)
            : shape.row(0).subList(shape.m(), shape.n());
    Set<Cell> lost = new HashSet<>(wanted);
    lost.addAll(operation.equals("xor") ? List.of() : shape.row(shape.t()));
    List<Step> steps =
        RepairPlanner.plan(shape, cell -> length, lost, Set.copyOf(wanted)).recipe().steps();
    byte[][][] group = new byte[shape.t() + 1][shape.n()][];
    IntStream.range(0, inputs.length)
        .forEach(i -> group[helpers.get(i).row()][helpers.get(i).column()] = inputs[i]);
    System.arraycopy(outputs, 0, group[0], 0, outputs.length);
    Evaluator evaluator = new Evaluator(shape, kernel);
    return () ->
        evaluator.run(steps, slot -> group[slot.cell().row()][slot.cell().column()], length);
  }

  /** The store's way with a difference: it needs the old parity afterwards, for the XOR row. */
  private static Call keepingOldParity(Shape shape, byte[] difference, byte[][] outputs) {
    Slot diff = Slot.diff(new Cell(0, shape.k() - 1));
    Map<Slot, byte[]> arrays = new HashMap<>(Map.of(diff, difference));
    List<Step> steps = new ArrayList<>();
    for (int j = 0; j < shape.m(); j++) {
      Cell cell = new Cell(0, shape.k() + j);
      arrays.put(Slot.stored(cell), outputs[j].clone());
      arrays.put(Slot.updated(cell), outputs[j]);
      steps.add(
          new Step.Combine(
              Slot.updated(cell),
              List.of(
                  Step.Term.of(Slot.stored(cell)),
                  new Step.Term(RowCode.of(shape).coefficient(j, shape.k() - 1), diff))));
    }
    Evaluator evaluator = new Evaluator(shape, Kernels.best());
    return () -> evaluator.run(steps, arrays::get, difference.length);
  }
}
