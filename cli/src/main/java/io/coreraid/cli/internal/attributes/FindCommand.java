package io.coreraid.cli.internal.attributes;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.ListPrinter;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.AttributeApi;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.store.internal.attributes.AttributeQueries;
import io.coreraid.store.internal.catalog.Limits;
import java.io.IOException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code find}. */
@Command(
    name = "find",
    description = "List the objects whose attributes match.",
    footer = {
      "%nExamples:",
      "  coreraid find --where \"temperature between 350 and 400 and site = 'north'\"",
      "  coreraid find --where 'size > 1GiB or modified < 2026-01-01'",
      "  coreraid find --collection trial --show site,temperature"
    })
public final class FindCommand extends StoreCommand {
  @Parameters(
      paramLabel = "PREFIX",
      arity = "0..1",
      description = "Only names that start with this.")
  @Nullable String prefix;

  @Option(
      names = "--where",
      paramLabel = "EXPR",
      description = "Comparisons (=, !=, <, <=, >, >=, between), joined by and and or.")
  @Nullable String where;

  @Option(names = "--collection", paramLabel = "NAME", description = "Only its members.")
  @Nullable String collection;

  @Option(
      names = "--show",
      paramLabel = "KEYS",
      description = "The attributes to list, with commas between, or '*'.")
  @Nullable String show;

  @Option(names = "--limit", paramLabel = "N", description = "At most this many objects.")
  long limit = Long.MAX_VALUE;

  @Option(names = "--after", paramLabel = "NAME", description = "Start after this name.")
  String after = "";

  @Override
  public Integer call() throws IOException {
    if (limit < 1) {
      throw misuse("--limit must be at least 1");
    }
    Backend backend = backend();
    ListPrinter rows = new ListPrinter(terminal(), options().json ? "objects" : null);
    String next = after;
    for (long left = limit; left > 0 && next != null; ) {
      AttributeQueries.Found page =
          backend.query(
              new AttributeApi.Find(
                  bucket(),
                  where,
                  collection,
                  prefix,
                  show,
                  next,
                  (int) Math.min(left, Limits.MAX_PAGE)));
      for (AttributeQueries.Described object : page.objects()) {
        StringBuilder line =
            new StringBuilder(
                Text.listed(Sizes.format(object.size()), object.modified(), object.name()));
        object
            .attributes()
            .forEach(
                (key, value) -> line.append("  ").append(key).append('=').append(value.value()));
        rows.add(object, line.toString());
      }
      left -= page.objects().size();
      next = page.next();
    }
    rows.end(next);
    if (next != null && !options().json) {
      terminal().message("there is more; go on with --after '" + next + "'");
    }
    return ExitCodes.DONE;
  }
}
