package io.coreraid.cli.internal.console;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.store.internal.setup.Init;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;

/** Numbers and names as people read them. */
public final class Text {

  private static final DateTimeFormatter TIME =
      DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm", Locale.ROOT);

  private Text() {}

  /** A line of a listing. */
  public static String listed(String size, Instant modified, String name) {
    return " ".repeat(10 - size.length()) + size + "  " + time(modified) + "  " + name;
  }

  public static String duration(long seconds) {
    return seconds % 86_400 == 0
        ? count(seconds / 86_400, "day")
        : Duration.ofSeconds(seconds).toString().substring(2).toLowerCase(Locale.ROOT);
  }

  public static String count(long count, String noun) {
    return count + " " + noun + (count == 1 ? "" : "s");
  }

  public static String ratio(double ratio) {
    return String.format(Locale.ROOT, "%.2fx", ratio);
  }

  public static String time(Instant time) {
    return TIME.format(time.atZone(ZoneId.systemDefault()));
  }

  /**
   * Escapes control characters, so that a name can neither break a line nor send commands to a
   * terminal.
   */
  public static String printable(String text) {
    StringBuilder out = new StringBuilder();
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      if (Character.isISOControl(c)) {
        out.append("\\x").append(HexFormat.of().toHexDigits((byte) c));
      } else {
        out.append(c);
      }
    }
    return out.toString();
  }

  /** Lines with their columns lined up. */
  public static List<String> table(List<List<String>> rows) {
    int[] widths = new int[rows.get(0).size()];
    for (List<String> row : rows) {
      Arrays.setAll(widths, column -> Math.max(widths[column], row.get(column).length()));
    }
    List<String> lines = new ArrayList<>();
    for (List<String> row : rows) {
      StringBuilder line = new StringBuilder();
      for (int column = 0; column < widths.length; column++) {
        line.append(row.get(column))
            .append(" ".repeat(widths[column] - row.get(column).length() + 2));
      }
      lines.add(line.toString().stripTrailing());
    }
    return lines;
  }

  public static String newStore(Init.Result result) {
    return "made the store "
        + result.store()
        + ": "
        + result.code()
        + " on "
        + result.nodes().size()
        + " nodes, "
        + Sizes.format(result.blockSize())
        + " blocks, "
        + ratio(result.spaceRatio())
        + " space";
  }
}
