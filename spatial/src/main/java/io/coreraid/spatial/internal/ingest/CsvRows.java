package io.coreraid.spatial.internal.ingest;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.attributes.AttributeEditor;
import io.coreraid.store.internal.attributes.AttributeKey;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.io.StringReader;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.apache.commons.csv.CSVFormat;
import org.apache.commons.csv.CSVParser;
import org.apache.commons.csv.CSVRecord;
import org.jspecify.annotations.Nullable;

/**
 * Reads a CSV file's rows as changes to attributes. Rows are numbered as a spreadsheet shows them.
 */
final class CsvRows {
  private static final int MAX_CELLS = 2_000_000;
  private static final int MAX_SEPARATORS_IN_LINE = 1 << 16;

  /** What one row sets on the object that it names. */
  record Row(long number, String name, Map<String, AttributeValue> values) {}

  private final CellReader values;
  private final Map<Integer, AttributeKey> columns = new HashMap<>();
  private final Map<String, Row> rows = new LinkedHashMap<>();
  private int nameColumn = -1;
  private long cells;

  private CsvRows(CellReader values) {
    this.values = values;
  }

  static List<Row> of(CsvText csv, Consumer<String> warnings) throws IOException {
    if (csv.text()
        .lines()
        .anyMatch(
            line ->
                line.chars().filter(c -> c == csv.separator()).count() > MAX_SEPARATORS_IN_LINE)) {
      throw new StoreException.Invalid("a row has at most " + MAX_SEPARATORS_IN_LINE + " cells");
    }
    CsvRows reader = new CsvRows(new CellReader(csv.separator(), warnings));
    CSVFormat format =
        CSVFormat.EXCEL
            .builder()
            .setDelimiter(csv.separator())
            .setIgnoreSurroundingSpaces(true)
            .setLenientEof(false)
            .setTrailingData(false)
            .get();
    long number = 1;
    try (CSVParser parser = format.parse(new StringReader(csv.text()))) {
      for (CSVRecord record : parser) {
        reader.add(number, record.toList());
        number++;
      }
    } catch (UncheckedIOException e) {
      throw at(number, "a quoted cell does not end with a quote and then a separator");
    } catch (StoreException e) {
      throw at(number, e.getMessage());
    }
    if (reader.nameColumn < 0) {
      throw new StoreException.Invalid(
          "the file is empty; it needs a row of headers, with 'name' among them");
    }
    return List.copyOf(reader.rows.values());
  }

  static StoreException at(long row, @Nullable String cause) {
    return new StoreException.Invalid("row " + row + ": " + cause);
  }

  private void add(long number, List<String> row) throws StoreException {
    if (row.stream().allMatch(CsvRows::isBlank)) {
      return;
    }
    if (nameColumn < 0) {
      readHeaders(row);
      return;
    }
    if (nameColumn >= row.size() || row.get(nameColumn).isEmpty()) {
      throw new StoreException.Invalid("the name is empty");
    }
    Map<String, AttributeValue> set = new HashMap<>();
    for (int column = 0; column < row.size(); column++) {
      AttributeKey key = columns.get(column);
      if (key != null && !isBlank(row.get(column))) {
        set.put(key.name(), values.read(number, key, row.get(column)));
      } else if (column != nameColumn && !isBlank(row.get(column))) {
        throw new StoreException.Invalid("column " + (column + 1) + " has a value but no header");
      }
    }
    String name = Address.nameIn(row.get(nameColumn));
    Row earlier = rows.put(name, new Row(number, name, set));
    if (earlier != null) {
      throw new StoreException.Invalid("'" + name + "' is also in row " + earlier.number);
    }
    cells += set.size();
    if (rows.size() > AttributeEditor.MAX_OBJECTS || cells > MAX_CELLS) {
      throw new StoreException.Invalid(
          "a file has at most "
              + AttributeEditor.MAX_OBJECTS
              + " rows and "
              + MAX_CELLS
              + " values; split it");
    }
  }

  private void readHeaders(List<String> row) throws StoreException {
    List<String> headers =
        row.stream()
            .map(header -> header.replace('\u00A0', ' ').strip().toLowerCase(Locale.ROOT))
            .toList();
    nameColumn = headers.indexOf("name");
    if (nameColumn < 0) {
      throw new StoreException.Invalid(
          "the first row must hold the headers, and one of them must be 'name'");
    }
    Set<String> seen = new HashSet<>();
    for (int column = 0; column < headers.size(); column++) {
      if (column != nameColumn && !headers.get(column).isEmpty()) {
        AttributeKey key = AttributeKey.parse(headers.get(column));
        if (!seen.add(key.name()) || headers.get(column).equals("name")) {
          throw new StoreException.Invalid("two columns have the key " + key.name());
        }
        columns.put(column, key);
      }
    }
  }

  private static boolean isBlank(String cell) {
    return cell.replace('\u00A0', ' ').isBlank();
  }
}
