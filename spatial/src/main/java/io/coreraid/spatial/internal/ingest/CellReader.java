package io.coreraid.spatial.internal.ingest;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.attributes.AttributeKey;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.Coordinates;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Turns cells into values. Spreadsheets write numbers and dates as their user's country does: this
 * reads those that are certain, and guesses at none of the others.
 */
final class CellReader {
  private static final Pattern DECIMAL_COMMA =
      Pattern.compile("-?(?:0|[1-9]\\d*),\\d+(?:[eE][+-]?\\d+)?");
  private static final Pattern POINTED_THOUSANDS = Pattern.compile("-?[1-9]\\d{0,2}\\.\\d{3}");
  private static final Pattern LOCAL_FORM =
      Pattern.compile(
          "(?U)\\d{1,4}([./-])\\d{1,2}\\1\\d{1,4}(?: .{1,14})?|\\d{1,2}[ -]\\p{L}{3,9}[ -]\\d{2,4}"
              + "|[(\u2212-]?\\d{1,12}(?:[,.'\\h]\\d{3})*(?:[.,]\\d+)?[)-]?");

  /** Such as the room 3B. A spreadsheet gives an exponent its sign, and writes no units. */
  private static final Pattern LABEL = Pattern.compile("\\d{1,64}(?:[eE]\\d{1,2}|[kmgtbKMGTB])");

  private static final Pattern CODE = Pattern.compile("-?[0-9]+");

  private final char separator;
  private final Consumer<String> warnings;
  private final Set<String> warnedKeys = new HashSet<>();
  private @Nullable String withComma;
  private @Nullable String withPoint;

  CellReader(char separator, Consumer<String> warnings) {
    this.separator = separator;
    this.warnings = warnings;
  }

  AttributeValue read(long row, AttributeKey key, String cell) throws StoreException {
    if (key.type() == null && LABEL.matcher(cell).matches()) {
      return new AttributeValue(AttributeValue.Type.TEXT, cell);
    }
    boolean numeric = key.type() == null || key.type() == AttributeValue.Type.DECIMAL;
    AttributeValue value;
    try {
      value = key.valueOf(numeric ? withDecimalPoint(cell) : cell);
    } catch (StoreException e) {
      boolean split =
          key.type() == AttributeValue.Type.POINT && separator == ',' && cell.indexOf(',') < 0;
      throw new StoreException.Invalid(
          "under "
              + key.name()
              + ", "
              + e.getMessage()
              + (split ? "; put quotes around a cell that has a comma" : ""));
    }
    if (numeric) {
      doubtAbout(key, cell, value)
          .filter(doubt -> warnedKeys.add(key.name()))
          .ifPresent(doubt -> warnings.accept("row " + row + ": '" + cell + "' " + doubt));
    }
    return value;
  }

  private Optional<String> doubtAbout(AttributeKey key, String cell, AttributeValue value) {
    if (value.type() == AttributeValue.Type.TEXT && isLocal(cell)) {
      return Optional.of(
          "is kept as text; write numbers as -1234.5 and dates as 2026-12-31, or give the header "
              + key.name()
              + " a type, such as :point or :text");
    }
    return separator == ';' && POINTED_THOUSANDS.matcher(cell).matches()
        ? Optional.of(
            "is read as a decimal; if the point marks thousands, save the file without such marks")
        : Optional.empty();
  }

  /** Spreadsheets separate with semicolons where the comma is the decimal mark. */
  private String withDecimalPoint(String cell) throws StoreException {
    boolean comma = separator == ';' && DECIMAL_COMMA.matcher(cell).matches();
    withComma = comma ? cell : withComma;
    withPoint = POINTED_THOUSANDS.matcher(cell).matches() ? cell : withPoint;
    if (withComma != null && withPoint != null) {
      throw new StoreException.Invalid(
          "the file has both "
              + withComma
              + " and "
              + withPoint
              + "; save it with one decimal mark, and no marks between thousands");
    }
    return comma ? cell.replace(',', '.') : cell;
  }

  private static boolean isLocal(String cell) {
    return (LOCAL_FORM.matcher(cell).matches() && !CODE.matcher(cell).matches())
        || Coordinates.parse(cell).isPresent();
  }
}
