package io.coreraid.codec.internal.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import com.backblaze.erasure.OutputInputByteTableCodingLoop;
import io.coreraid.codec.model.Shape;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.RSLegacyRawEncoder;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

class KernelTest {
  private static final int[] LENGTHS = {
    1, 7, 8, 9, 63, 64, 65, 255, 256, 257, 4095, 4096, 4097, 9001
  };

  static List<Kernel> kernels() {
    return List.of(new VectorKernel(), new PortableKernel());
  }

  private static byte[][] noise(Random random, int count, int length) {
    byte[][] blocks = new byte[count][length];
    Arrays.stream(blocks).forEach(random::nextBytes);
    return blocks;
  }

  @Test
  void choosesTheVectorKernel() {
    assertThat(Kernels.best().name()).startsWith("vector-");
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
        RowCode.of(shape).encode(kernel, data, parity, 0, length);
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
    RowCode.of(new Shape(n, k, 1)).encode(Kernels.best(), data, parity, 0, 1);
    assertThat(Arrays.stream(parity).map(block -> "" + (block[0] & 0xFF)))
        .containsExactly(expected.split(" "));
  }

  @ParameterizedTest
  @MethodSource("kernels")
  void combinationEqualsBackblazeAndTouchesOnlyItsRange(Kernel kernel) {
    Random random = new Random(2);
    for (int round = 0; round < 1000; round++) {
      int length = LENGTHS[round % LENGTHS.length];
      int from = random.nextInt(70);
      byte[] coefficients = new byte[1 + random.nextInt(14)];
      int bound = new int[] {1, 2, 16, 256}[random.nextInt(4)];
      for (int i = 0; i < coefficients.length; i++) {
        coefficients[i] = (byte) random.nextInt(bound);
      }
      byte[][] inputs = noise(random, coefficients.length, from + length + 300);
      byte[] actual = noise(random, 1, from + length + 300)[0];
      byte[][] expected = {actual.clone()};
      new Combination(coefficients).apply(kernel, inputs, actual, from, from + length);
      new OutputInputByteTableCodingLoop()
          .codeSomeShards(
              new byte[][] {coefficients}, inputs, inputs.length, expected, 1, from, length);
      assertThat(actual).isEqualTo(expected[0]);
    }
  }
}
