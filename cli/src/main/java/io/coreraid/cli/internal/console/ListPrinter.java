package io.coreraid.cli.internal.console;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.client.internal.protocol.Json;
import java.io.BufferedWriter;
import java.io.IOException;
import java.io.OutputStreamWriter;
import java.io.Writer;
import org.jspecify.annotations.Nullable;

/**
 * Prints a long list as it comes, as lines or as one JSON object. Nothing is printed before the
 * first row or the end.
 */
public final class ListPrinter {
  private final Writer out;
  private final @Nullable String field;
  private boolean begun;

  /**
   * Prints the rows as a JSON array named {@code field}, or as lines of text if {@code field} is
   * null.
   */
  public ListPrinter(Terminal terminal, @Nullable String field) {
    this.out = new BufferedWriter(new OutputStreamWriter(terminal.out(), UTF_8));
    this.field = field;
  }

  public void add(Object row, String line) throws IOException {
    out.write(
        field == null
            ? Text.printable(line) + "\n"
            : (begun ? "," : opening()) + Json.GSON.toJson(row));
    begun = true;
  }

  /**
   * Ends the list and flushes it. If the list was cut short, {@code next} is the name to continue
   * after; only JSON output includes it.
   */
  public void end(@Nullable String next) throws IOException {
    if (field != null) {
      out.write(
          (begun ? "" : opening())
              + "]"
              + (next == null ? "" : ",\"next\":" + Json.GSON.toJson(next))
              + "}\n");
    }
    out.flush();
  }

  private String opening() {
    return "{\"" + field + "\":[";
  }
}
