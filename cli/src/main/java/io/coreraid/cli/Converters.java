package io.coreraid.cli;

import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.config.Units;
import io.coreraid.store.internal.catalog.Limits;
import picocli.CommandLine;
import picocli.CommandLine.TypeConversionException;

/** Sizes and codes as people type them. */
final class Converters {

  private Converters() {}

  static Shape shape(String text) {
    try {
      return Limits.shape(text);
    } catch (StoreException e) {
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
