package io.coreraid.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.stream.JsonWriter;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.View;
import java.io.BufferedWriter;
import java.io.IOException;
import java.io.OutputStreamWriter;
import java.io.Writer;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code ls}. It streams, so its memory does not grow with the bucket. */
@Command(
    name = "ls",
    description = "List objects.",
    footer = {
      "%nExamples:",
      "  coreraid ls photos/2026",
      "  coreraid ls --json --limit 1000 --after photos/a.jpg"
    })
final class ListCommand extends StoreCommand {
  @Parameters(
      paramLabel = "PREFIX",
      arity = "0..1",
      description = "Only names that start with this.")
  String prefix = "";

  @Option(
      names = "--limit",
      paramLabel = "N",
      description = "At most this many objects and directories.")
  long limit = Long.MAX_VALUE - 1;

  @Option(names = "--after", paramLabel = "NAME", description = "Start after this name.")
  String after = "";

  private long listed;
  private String last = "";
  private boolean more;

  @Override
  public Integer call() throws IOException {
    if (limit < 1 || limit == Long.MAX_VALUE) {
      throw misuse("--limit must be at least 1");
    }
    try (View view = engine().read()) {
      Limits.checkBucket(bucket());
      if (!bucket().equals(Catalog.DEFAULT_BUCKET) && !view.catalog().hasBucket(bucket())) {
        throw new StoreException.NotFound(
            "no bucket " + bucket() + "; 'coreraid encode --bucket " + bucket() + "' makes it");
      }
      Writer out = new BufferedWriter(new OutputStreamWriter(terminal().out(), UTF_8));
      if (options().json) {
        writeJson(view.catalog(), new JsonWriter(out));
        out.write('\n');
      } else {
        page(view.catalog(), object -> out.write(line(object)));
      }
      out.flush();
      if (more && !options().json) {
        terminal().message("there is more; go on with --after '" + last + "'");
      }
    }
    return ExitCodes.DONE;
  }

  private static String line(ObjectEntry object) {
    String size = object.isDirectory() ? "-" : Text.size(object.size());
    return " ".repeat(10 - size.length())
        + size
        + "  "
        + Text.time(object.modified())
        + "  "
        + Text.printable(object.name())
        + "\n";
  }

  private void writeJson(Catalog catalog, JsonWriter json) throws IOException {
    json.beginObject();
    for (boolean directories : new boolean[] {false, true}) {
      json.name(directories ? "directories" : "objects").beginArray();
      page(
          catalog,
          object -> {
            if (object.isDirectory() == directories) {
              json.beginObject()
                  .name("name")
                  .value(object.name())
                  .name("size")
                  .value(object.size());
              json.name("modified").value(object.modified().toString()).endObject();
            }
          });
      json.endArray();
    }
    if (more) {
      json.name("next").value(last);
    }
    json.endObject();
  }

  private void page(Catalog catalog, Pipeline.Receiver<ObjectEntry> receiver) throws IOException {
    listed = 0;
    catalog.forEachObject(
        bucket(),
        prefix,
        after,
        limit + 1,
        object -> {
          more = ++listed > limit;
          if (!more) {
            last = object.name();
            receiver.accept(object);
          }
        });
  }
}
