package io.coreraid.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A benchmark's results, printed and written to target/benchmark as Markdown. */
final class Table {
  static final Path DIRECTORY = Path.of("target/benchmark");

  private final List<String> lines = new ArrayList<>();

  Table(Object... headings) {
    add(headings);
    add(Collections.nCopies(headings.length, "---").toArray());
  }

  /** The median of some measurements, and their range. */
  static String spread(double... values) {
    DoubleSummaryStatistics all = DoubleStream.of(values).summaryStatistics();
    String form =
        all.getMax() >= 100
            ? "%.0f (%.0f–%.0f)"
            : median(values) >= 10 ? "%.1f (%.1f–%.1f)" : "%.2f (%.2f–%.2f)";
    return String.format(Locale.ROOT, form, median(values), all.getMin(), all.getMax());
  }

  static double median(double... values) {
    return DoubleStream.of(values).sorted().toArray()[values.length / 2];
  }

  /** Round by round, so that both sides met the same machine. */
  static double[] ratios(double[] over, double[] under) {
    return IntStream.range(0, over.length).mapToDouble(i -> over[i] / under[i]).toArray();
  }

  void add(Object... cells) {
    lines.add(
        Stream.of(cells)
            .map(
                cell ->
                    cell instanceof Double number
                        ? String.format(Locale.ROOT, "%.2f", number)
                        : cell.toString())
            .collect(Collectors.joining(" | ", "| ", " |")));
  }

  void write(String name) throws IOException {
    Files.write(Files.createDirectories(DIRECTORY).resolve(name + ".md"), lines);
    System.out.println("\n" + String.join("\n", lines));
  }
}
