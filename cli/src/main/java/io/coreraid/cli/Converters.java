package io.coreraid.cli;

import io.coreraid.codec.model.Shape;
import io.coreraid.service.internal.config.Units;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine;
import picocli.CommandLine.TypeConversionException;

/** Sizes and codes as people type them. */
final class Converters {
  private static final Pattern SHAPE =
      Pattern.compile(
          "(?:CORE)?\\(?(\\d{1,9}), ?(\\d{1,9}), ?(\\d{1,9})\\)?", Pattern.CASE_INSENSITIVE);

  private Converters() {}

  static Shape shape(String text) {
    Matcher parts = SHAPE.matcher(text.strip());
    if (!parts.matches()) {
      throw new TypeConversionException("'" + text + "' is not a code; give N,K,T, such as 9,6,3");
    }
    try {
      return new Shape(
          Integer.parseInt(parts.group(1)),
          Integer.parseInt(parts.group(2)),
          Integer.parseInt(parts.group(3)));
    } catch (IllegalArgumentException e) {
      throw new TypeConversionException(e.getMessage());
    }
  }

  /** Bytes, or a number and a unit. Every unit is a power of 1024. */
  static final class Size implements CommandLine.ITypeConverter<Long> {
    @Override
    public Long convert(String text) {
      try {
        return Units.size(text);
      } catch (IllegalArgumentException e) {
        throw new TypeConversionException(e.getMessage());
      }
    }
  }
}
