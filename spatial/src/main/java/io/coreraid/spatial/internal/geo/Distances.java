package io.coreraid.spatial.internal.geo;

import io.coreraid.error.StoreException;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Distances in metres, as people type and read them. */
public final class Distances {
  public static final double EARTH_RADIUS = 6_371_008.8;

  /** Distances are rounded to this, so that equal ones tie whatever the order of the arithmetic. */
  public static final double RESOLUTION = 1e-6;

  private static final Pattern TEXT =
      Pattern.compile(
          "(\\d{1,12}(?:\\.\\d{0,30})?|\\.\\d{1,30})(e-?\\d{1,2})? ?(m|km|mi)?",
          Pattern.CASE_INSENSITIVE);

  private Distances() {}

  public static double parse(String text) throws StoreException {
    Matcher parts = TEXT.matcher(text.strip());
    if (!parts.matches()) {
      throw new StoreException.Invalid(
          "'" + text + "' is not a distance; give metres or a unit, such as 500, 2km or 1.5mi");
    }
    double unit =
        switch (Objects.toString(parts.group(3), "m").toLowerCase(Locale.ROOT)) {
          case "km" -> 1000;
          case "mi" -> 1609.344;
          default -> 1;
        };
    return round(unit * Double.parseDouble(parts.group(1) + Objects.toString(parts.group(2), "")));
  }

  public static String format(double meters) {
    return Math.abs(meters) < 10_000
        ? String.format(Locale.ROOT, "%.1f m", meters)
        : String.format(Locale.ROOT, "%.1f km", meters / 1000);
  }

  public static double round(double meters) {
    return Math.rint(meters * 1e6) / 1e6 + 0.0;
  }
}
