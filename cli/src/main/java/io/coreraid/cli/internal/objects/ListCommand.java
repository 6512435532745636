package io.coreraid.cli.internal.objects;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.stream.JsonWriter;
import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.ListPrinter;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.objects.Listing;
import io.coreraid.store.internal.objects.ObjectSummary;
import java.io.BufferedWriter;
import java.io.IOException;
import java.io.OutputStreamWriter;
import java.io.Writer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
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
public final class ListCommand extends StoreCommand {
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

  @Override
  public Integer call() throws IOException {
    if (limit < 1 || limit == Long.MAX_VALUE) {
      throw misuse("--limit must be at least 1");
    }
    Listing listing = new Listing(bucket(), prefix, after, limit);

    backend()
        .list(
            lister -> {
              if (options().json) {
                Writer out = new BufferedWriter(new OutputStreamWriter(terminal().out(), UTF_8));
                writeJson(lister, listing, new JsonWriter(out));
                out.write('\n');
                out.flush();
              } else {
                ListPrinter rows = new ListPrinter(terminal(), null);
                Optional<String> next =
                    lister.list(listing, object -> rows.add(object, line(object)));
                rows.end(null);
                next.ifPresent(
                    last -> terminal().message("there is more; go on with --after '" + last + "'"));
              }
            });
    return ExitCodes.DONE;
  }

  private static String line(ObjectSummary object) {
    String size = object.isDirectory() ? "-" : Sizes.format(object.size());
    return Text.listed(size, object.modified(), object.name());
  }

  private static void writeJson(Backend.Lister lister, Listing listing, JsonWriter json)
      throws IOException {
    json.beginObject();
    List<String> ends = new ArrayList<>();
    for (boolean directories : new boolean[] {false, true}) {
      json.name(directories ? "directories" : "objects").beginArray();
      lister
          .list(
              listing,
              object -> {
                if (object.isDirectory() == directories) {
                  json.beginObject()
                      .name("name")
                      .value(object.name())
                      .name("size")
                      .value(object.size());
                  json.name("modified").value(object.modified().toString()).endObject();
                }
              })
          .ifPresent(ends::add);
      json.endArray();
    }
    if (!ends.isEmpty()) {
      // Through a service, the two passes read different snapshots and may end at different names.
      // Continuing from the earlier name misses nothing.
      json.name("next").value(Collections.min(ends, ObjectEntry.NAME_ORDER));
    }
    json.endObject();
  }
}
