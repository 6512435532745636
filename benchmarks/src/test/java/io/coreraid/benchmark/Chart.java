package io.coreraid.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.Locale;
import java.util.OptionalDouble;
import java.util.function.DoubleUnaryOperator;
import java.util.stream.DoubleStream;
import java.util.stream.Stream;

/** Line charts over u = 1, 2, …, two abreast, as one SVG file. */
final class Chart {
  private static final int WIDTH = 400;
  private static final int HEIGHT = 270;
  private static final int LEFT = 50;
  private static final int RIGHT = WIDTH - 20;
  private static final int TOP = 35;
  private static final int BOTTOM = HEIGHT - 45;
  private static final int LEGEND = 30;

  /** They differ in dashes as well as colour, and the last is drawn over the others. */
  private static final List<String> STROKES =
      List.of(
          "stroke='#d55e00' stroke-width='2'",
          "stroke='#0072b2' stroke-width='2' stroke-dasharray='8 4'",
          "stroke='#009e73' stroke-width='5' stroke-dasharray='0.1 8' stroke-linecap='round'");

  private final String unit;
  private final List<?> names;
  private final StringBuilder svg = new StringBuilder();
  private int panels;

  Chart(String unit, List<?> names) {
    this.unit = unit;
    this.names = names;
  }

  /** Where the second line comes up to the first, if it does. */
  static OptionalDouble crossover(double[] first, double[] second) {
    for (int i = 1; i < first.length; i++) {
      double before = first[i - 1] - second[i - 1];
      double after = first[i] - second[i];
      if (before > 0 && after <= 0) {
        return OptionalDouble.of(i + before / (before - after));
      }
    }
    return OptionalDouble.empty();
  }

  void add(String title, double[][] lines) {
    int count = lines[0].length;
    double highest = Stream.of(lines).flatMapToDouble(DoubleStream::of).max().orElseThrow();
    double power = Math.pow(10, Math.floor(Math.log10(highest / 5)));
    double step =
        DoubleStream.of(1, 2, 5, 10)
            .map(x -> x * power)
            .filter(x -> 5 * x >= highest)
            .findFirst()
            .orElseThrow();
    int steps = (int) Math.ceil(highest / step);
    DoubleUnaryOperator x = u -> LEFT + (u - 1) * (RIGHT - LEFT) / (count - 1);
    DoubleUnaryOperator y = value -> BOTTOM - value / (steps * step) * (BOTTOM - TOP);
    draw("<g transform='translate(%d %d)'>", panels % 2 * WIDTH, LEGEND + panels / 2 * HEIGHT);
    panels++;
    draw("<text x='%d' y='20' font-weight='bold'>%s</text>", (LEFT + RIGHT) / 2, title);
    draw("<text transform='translate(14 %d) rotate(-90)'>%s</text>", (TOP + BOTTOM) / 2, unit);
    draw("<text x='%d' y='%d'>blocks changed, u</text>", (LEFT + RIGHT) / 2, BOTTOM + 34);
    for (int i = 0; i <= steps; i++) {
      double at = y.applyAsDouble(i * step);
      draw("<path d='M%d %.1fH%d' stroke='#ddd'/>", LEFT, at, RIGHT);
      draw(
          "<text x='%d' y='%.1f' text-anchor='end'>" + (step < 1 ? "%.1f" : "%.0f") + "</text>",
          LEFT - 6,
          at + 4,
          i * step);
    }
    for (int u = 1; u <= count; u++) {
      draw("<text x='%.1f' y='%d'>%d</text>", x.applyAsDouble(u), BOTTOM + 16, u);
    }
    crossover(lines[0], lines[1])
        .ifPresent(
            u -> {
              boolean late = 2 * u > count;
              draw("<path d='M%.1f %dV%d' stroke='#555'/>", x.applyAsDouble(u), TOP, BOTTOM);
              draw(
                  "<text x='%.1f' y='%d' text-anchor='%s'>crossover at %.1f</text>",
                  x.applyAsDouble(u) + (late ? -5 : 5), BOTTOM - 8, late ? "end" : "start", u);
            });
    for (int line = 0; line < lines.length; line++) {
      svg.append("<polyline points='");
      for (int u = 1; u <= count; u++) {
        svg.append(
            String.format(
                Locale.ROOT,
                "%.1f,%.1f ",
                x.applyAsDouble(u),
                y.applyAsDouble(lines[line][u - 1])));
      }
      draw("' fill='none' %s/>", STROKES.get(line));
    }
    draw("</g>");
  }

  void write(String name) throws IOException {
    for (int line = 0; line < names.size(); line++) {
      draw("<path d='M%d 16h40' %s/>", 210 + 140 * line, STROKES.get(line));
      draw("<text x='%d' y='20' text-anchor='start'>%s</text>", 258 + 140 * line, names.get(line));
    }
    Files.writeString(
        Files.createDirectories(Table.DIRECTORY).resolve(name + ".svg"),
        """
        <svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %d %d'
          font-family='sans-serif' font-size='12' text-anchor='middle'>
        <rect width='100%%' height='100%%' fill='white'/>
        %s</svg>
        """
            .formatted(2 * WIDTH, LEGEND + (panels + 1) / 2 * HEIGHT, svg));
  }

  private void draw(String form, Object... values) {
    svg.append(String.format(Locale.ROOT, form, values)).append('\n');
  }
}
