package io.coreraid.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.util.Locale;
import java.util.stream.DoubleStream;

/**
 * One bar for each ratio to a peer, with the range of the rounds and the target, as an SVG file.
 */
final class RatioChart {
  private static final int LEFT = 190;
  private static final int BAR = 480;
  private static final int ROW = 16;

  private final double highest;
  private final StringBuilder svg = new StringBuilder();
  private int bottom;

  /** A bar is cut off at {@code highest}. */
  RatioChart(double highest) {
    this.highest = highest;
  }

  void heading(String text) {
    bottom += ROW + 8;
    draw("<text x='8' y='%d' font-weight='bold'>%s</text>", bottom - 4, text);
  }

  /** The ratio should be at least the target, which is 0 if there is none. */
  void add(String label, double[] ratios, double target) {
    double median = Table.median(ratios);
    int middle = bottom + ROW / 2;
    draw("<text x='%d' y='%d' text-anchor='end'>%s</text>", LEFT - 8, middle + 4, label);
    draw(
        "<path d='M%d %dH%.1f' stroke-width='12' stroke='%s'/>",
        LEFT, middle, x(median), median < target ? "#e69f00" : "#56b4e9");
    draw(
        "<path d='M%.1f %dH%.1f' stroke='#333'/>",
        x(DoubleStream.of(ratios).min().orElseThrow()),
        middle,
        x(DoubleStream.of(ratios).max().orElseThrow()));
    draw("<path d='M%.1f %dv%d' stroke='black' stroke-width='2'/>", x(target), bottom, ROW);
    draw(
        "<text x='%d' y='%d'>%s%s</text>",
        LEFT + BAR + 8, middle + 4, Table.spread(ratios), median < target ? " ✗" : "");
    bottom += ROW;
  }

  void write(String name) throws IOException {
    Files.writeString(
        Files.createDirectories(Table.DIRECTORY).resolve(name + ".svg"),
        """
        <svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 800 %d' font-family='sans-serif' font-size='12'>
        <rect width='100%%' height='100%%' fill='white'/>
        %s</svg>
        """
            .formatted(bottom + 8, svg));
  }

  private double x(double ratio) {
    return LEFT + BAR * Math.min(1, ratio / highest);
  }

  private void draw(String form, Object... values) {
    svg.append(String.format(Locale.ROOT, form, values)).append('\n');
  }
}
