package io.coreraid.codec.internal.kernel;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.backblaze.erasure.OutputInputByteTableCodingLoop;
import io.coreraid.codec.model.Shape;
import io.coreraid.testing.Programs;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.RSLegacyRawEncoder;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

class KernelTest {
  private static final int[] LENGTHS = {
    1, 7, 8, 9, 63, 64, 65, 255, 256, 257, 4095, 4096, 4097, 9001
  };

  static List<Kernel> kernels() {
    return Stream.concat(
            Stream.of(new VectorKernel(), new PortableKernel()),
            Stream.of(true, false).flatMap(gfni -> Kernels.loadNative(gfni).stream()))
        .toList();
  }

  private static byte[][] noise(Random random, int count, int length) {
    byte[][] blocks = new byte[count][length];
    Arrays.stream(blocks).forEach(random::nextBytes);
    return blocks;
  }

  private static ByteBuffer[] wrap(byte[][] blocks) {
    return Arrays.stream(blocks).map(ByteBuffer::wrap).toArray(ByteBuffer[]::new);
  }

  /** Copies of the blocks, on the heap or off it, which start at {@code from} in their memory. */
  private static ByteBuffer[] buffers(Random random, byte[][] blocks, int from, boolean readOnly) {
    int kind = random.nextInt(4);
    return Arrays.stream(blocks)
        .map(
            block -> {
              boolean direct = kind == 0 || (kind == 1 && random.nextBoolean());
              ByteBuffer buffer =
                  (direct
                          ? ByteBuffer.allocateDirect(block.length)
                          : ByteBuffer.allocate(block.length))
                      .put(block)
                      .slice(from, block.length - from);
              return readOnly && random.nextInt(30) == 0 ? buffer.asReadOnlyBuffer() : buffer;
            })
        .toArray(ByteBuffer[]::new);
  }

  @ParameterizedTest
  @MethodSource("kernels")
  void everyProductEqualsLongMultiplication(Kernel kernel) {
    byte[][] values = new byte[1][256 + 64 + 3];
    IntStream.range(0, values[0].length).forEach(at -> values[0][at] = (byte) at);
    byte[][] factors = new byte[256][];
    Arrays.setAll(factors, factor -> new byte[] {(byte) factor});
    byte[][] set = new byte[256][values[0].length];
    byte[][] added = new byte[256][values[0].length];
    kernel.multiply(factors, wrap(values), wrap(set)).run(values[0].length);
    kernel.update(factors, new ByteBuffer[1], wrap(values), wrap(added)).run(values[0].length);
    for (int factor = 0; factor < 256; factor++) {
      byte[] expected = new byte[values[0].length];
      for (int at = 0; at < expected.length; at++) {
        for (int bit = 0, shifted = factor; bit < 8; bit++) {
          expected[at] ^= (byte) ((at >> bit & 1) * shifted);
          shifted = shifted << 1 ^ (shifted >> 7) * 0x11D;
        }
      }
      assertThat(set[factor]).isEqualTo(expected);
      assertThat(added[factor]).isEqualTo(expected);
    }
  }

  @Test
  void choosesTheVectorKernel() {
    assertThat(Kernels.inJava().name()).startsWith("vector-");
  }

  /** Without it, the other tests here cover only the kernels in Java. */
  @Test
  @EnabledOnOs(architectures = "amd64")
  void theNativeKernelIsBuilt(TestInfo test) {
    Programs.require("/usr/bin/cc", "gcc", test);
    assertThat(Path.of("target/libcoreraid.so")).exists();
  }

  @Test
  void choosesTheNativeKernelIfItWasBuiltAndTheProcessorCanRunIt() throws IOException {
    String processor = Files.readString(Path.of("/proc/cpuinfo"));
    boolean built = Files.exists(Path.of("target/libcoreraid.so"));
    boolean gfni = built && processor.contains(" gfni") && processor.contains(" avx512bw");
    boolean avx2 = built && processor.contains(" avx2");
    assertThat(Kernels.loadNative(true).isPresent()).isEqualTo(gfni);
    assertThat(Kernels.loadNative(false).isPresent()).isEqualTo(avx2);
    assertThat(Kernels.best().name())
        .startsWith(gfni ? "native-gfni" : avx2 ? "native-avx2" : "vector-");
  }

  @ParameterizedTest
  @MethodSource("kernels")
  void aRangePastAnArrayIsRefused(Kernel kernel) {
    assertThatThrownBy(
            () ->
                kernel
                    .multiply(new byte[][] {{7}}, wrap(new byte[1][128]), wrap(new byte[1][64]))
                    .run(128))
        .isInstanceOf(IndexOutOfBoundsException.class);
  }

  @ParameterizedTest
  @MethodSource("kernels")
  void rowParityEqualsHadoopsLegacyEncoder(Kernel kernel) throws IOException {
    Random random = new Random(1);
    List<Shape> shapes =
        new ArrayList<>(
            List.of(new Shape(255, 253, 1), new Shape(255, 223, 1), new Shape(40, 1, 1)));
    for (int n = 2; n <= 16; n++) {
      for (int k = 1; k < n; k++) {
        shapes.add(new Shape(n, k, 1));
      }
    }
    for (Shape shape : shapes) {
      RSLegacyRawEncoder hadoop =
          new RSLegacyRawEncoder(new ErasureCoderOptions(shape.k(), shape.m()));
      for (int length : LENGTHS) {
        byte[][] data = noise(random, shape.k(), length);
        byte[][] parity = noise(random, shape.m(), length);
        byte[][] expected = new byte[shape.m()][length];
        kernel.encode(RowCode.of(shape), wrap(data), wrap(parity)).run(length);
        hadoop.encode(data, expected);
        assertThat(Arrays.deepEquals(parity, expected)).as("%s, %d bytes", shape, length).isTrue();
      }
    }
  }

  @ParameterizedTest
  @CsvSource({"9, 6, 225 164 66", "14, 10, 94 182 44 207"})
  void countingDataGivesTheKnownParity(int n, int k, String expected) {
    byte[][] data = new byte[k][];
    Arrays.setAll(data, i -> new byte[] {(byte) (i + 1)});
    byte[][] parity = new byte[n - k][1];
    Kernels.best().encode(RowCode.of(new Shape(n, k, 1)), wrap(data), wrap(parity)).run(1);
    assertThat(Arrays.stream(parity).map(block -> "" + (block[0] & 0xFF)))
        .containsExactly(expected.split(" "));
  }

  @ParameterizedTest
  @MethodSource("kernels")
  void productsEqualBackblazesAndTouchOnlyTheirRange(Kernel kernel) {
    Random random = new Random(2);
    for (int round = 0; round < 1500; round++) {
      int length = round % 100 == 0 ? 300_001 : LENGTHS[round % LENGTHS.length];
      int from = random.nextBoolean() ? 0 : random.nextInt(70);
      byte[][] factors =
          new byte[1 + random.nextInt(random.nextBoolean() ? 2 : 9)]
              [random.nextInt(round % 7 == 0 ? 70 : 8)];
      int least = random.nextInt(2);
      int bound = new int[] {2, 16, 256}[random.nextInt(3)];
      for (byte[] row : factors) {
        for (int i = 0; i < row.length; i++) {
          row[i] = (byte) random.nextInt(least, bound);
        }
      }
      if (round % 3 == 0) {
        // As in a row's code, each input's factors add up to 1.
        Arrays.fill(factors[0], (byte) 1);
        for (int at = factors[0].length; at < factors.length * factors[0].length; at++) {
          factors[0][at % factors[0].length] ^=
              factors[at / factors[0].length][at % factors[0].length];
        }
      }
      assertProduct(kernel, random, factors, from, length);
    }
  }

  private static void assertProduct(
      Kernel kernel, Random random, byte[][] factors, int from, int length) {
    boolean update = random.nextBoolean();
    int size = from + length + 300;
    byte[][] after = noise(random, factors[0].length, size);
    byte[][] before = noise(random, after.length, size);
    byte[][] old = noise(random, factors.length, size);
    ByteBuffer[] inputs = buffers(random, after, from, true);
    ByteBuffer[] earlier = buffers(random, before, from, true);
    ByteBuffer[] outputs = buffers(random, old, from, false);
    for (int i = 0; i < after.length; i++) {
      earlier[i] = update && random.nextInt(4) > 0 ? earlier[i] : null;
      for (int at = 0; earlier[i] != null && at < size; at++) {
        after[i][at] ^= before[i][at];
      }
    }
    byte[][] expected = new byte[factors.length][size];
    if (after.length > 0) {
      new OutputInputByteTableCodingLoop()
          .codeSomeShards(factors, after, after.length, expected, factors.length, from, length);
    }

    (update
            ? kernel.update(factors, earlier, inputs, outputs)
            : kernel.multiply(factors, inputs, outputs))
        .run(length);
    for (int j = 0; j < expected.length; j++) {
      for (int at = from; at < size; at++) {
        expected[j][at] ^= update || at >= from + length ? old[j][at] : 0;
      }
      assertThat(outputs[j].mismatch(ByteBuffer.wrap(expected[j], from, size - from)))
          .isEqualTo(-1);
      if (outputs[j].hasArray()) {
        assertThat(Arrays.equals(outputs[j].array(), 0, from, old[j], 0, from)).isTrue();
      }
    }
  }
}
