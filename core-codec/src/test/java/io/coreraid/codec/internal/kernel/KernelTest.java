package io.coreraid.codec.internal.kernel;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.backblaze.erasure.OutputInputByteTableCodingLoop;
import io.coreraid.codec.model.Shape;
import io.coreraid.testing.Programs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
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
            Stream.of(new VectorKernel(), new PortableKernel()), Kernels.nativeKernel().stream())
        .toList();
  }

  private static byte[][] noise(Random random, int count, int length) {
    byte[][] blocks = new byte[count][length];
    Arrays.stream(blocks).forEach(random::nextBytes);
    return blocks;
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
    boolean possible =
        Files.exists(Path.of("target/libcoreraid.so"))
            && processor.contains(" gfni")
            && processor.contains(" avx512bw");
    assertThat(Kernels.best().name()).startsWith(possible ? "native-" : "vector-");
  }

  @ParameterizedTest
  @MethodSource("kernels")
  void aRangePastAnArrayIsRefused(Kernel kernel) {
    assertThatThrownBy(
            () ->
                kernel.multiply(
                    new byte[][] {{7}}, new byte[1][128], new byte[1][64], 0, 128, true))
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
        kernel.encode(RowCode.of(shape), data, parity, 0, length);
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
    Kernels.best().encode(RowCode.of(new Shape(n, k, 1)), data, parity, 0, 1);
    assertThat(Arrays.stream(parity).map(block -> "" + (block[0] & 0xFF)))
        .containsExactly(expected.split(" "));
  }

  @ParameterizedTest
  @MethodSource("kernels")
  void productsEqualBackblazesAndTouchOnlyTheirRange(Kernel kernel) {
    Random random = new Random(2);
    for (int round = 0; round < 1500; round++) {
      int length = round % 100 == 0 ? 300_001 : LENGTHS[round % LENGTHS.length];
      int from = random.nextInt(70);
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
      boolean add = random.nextBoolean();
      byte[][] inputs = noise(random, factors[0].length, from + length + 300);
      byte[][] actual = noise(random, factors.length, from + length + 300);
      byte[][] expected = new byte[factors.length][from + length + 300];
      if (inputs.length > 0) {
        new OutputInputByteTableCodingLoop()
            .codeSomeShards(factors, inputs, inputs.length, expected, factors.length, from, length);
      }
      for (int j = 0; j < expected.length; j++) {
        for (int at = 0; at < expected[j].length; at++) {
          expected[j][at] ^= add || at < from || at >= from + length ? actual[j][at] : 0;
        }
      }
      kernel.multiply(factors, inputs, actual, from, from + length, add);
      assertThat(Arrays.deepEquals(actual, expected)).as("round %d", round).isTrue();
    }
  }
}
