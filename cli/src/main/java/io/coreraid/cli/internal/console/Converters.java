package io.coreraid.cli.internal.console;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.config.Units;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.views.AccessView;
import java.time.Duration;
import java.time.Instant;
import picocli.CommandLine;
import picocli.CommandLine.TypeConversionException;

/** Picocli converters for sizes, rates, times, erasure codes and access views. */
public final class Converters {

  private Converters() {}

  /** A parser whose exception's message tells the user why the text was refused. */
  private interface Parser<T> {
    T parse(String text) throws StoreException;
  }

  public static CommandLine addTo(CommandLine commandLine) {
    return commandLine
        .registerConverter(Shape.class, text -> parse(text, Limits::shape))
        .registerConverter(AccessView.class, text -> parse(text, AccessView::named))
        .registerConverter(
            Duration.class, text -> text.equals("0") ? Duration.ZERO : parse(text, Units::duration))
        .registerConverter(
            Instant.class,
            text ->
                Instant.parse(
                    parse(text, time -> AttributeValue.parse(AttributeValue.Type.TIME, time))
                        .value()));
  }

  private static <T> T parse(String text, Parser<T> parser) {
    try {
      return parser.parse(text);
    } catch (StoreException | IllegalArgumentException e) {
      throw new TypeConversionException(e.getMessage());
    }
  }

  /** Parses a rate such as {@code 50MiB/s} into bytes per second. */
  public static final class Rate implements CommandLine.ITypeConverter<Long> {
    @Override
    public Long convert(String text) {
      return parse(text, Units::rate);
    }
  }

  /** Parses a percentage, with or without the {@code %} sign. */
  public static final class Percent implements CommandLine.ITypeConverter<Double> {
    @Override
    public Double convert(String text) {
      if (!text.matches("\\d{1,3}(\\.\\d{1,9})? ?%?")) {
        throw new TypeConversionException("'" + text + "' is not a percentage, such as 10%");
      }
      return Double.valueOf(text.replace("%", ""));
    }
  }

  /** Bytes, or a number and a unit. Every unit is a power of 1024. */
  public static final class Size implements CommandLine.ITypeConverter<Long> {
    @Override
    public Long convert(String text) {
      return parse(text, Sizes::parse);
    }
  }
}
