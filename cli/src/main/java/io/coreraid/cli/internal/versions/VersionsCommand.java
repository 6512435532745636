package io.coreraid.cli.internal.versions;

import static java.util.Objects.requireNonNullElse;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.ListPrinter;
import io.coreraid.client.internal.api.VersionApi;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.store.internal.versions.BucketVersions;
import java.io.IOException;
import java.util.Locale;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code versions}. */
@Command(
    name = "versions",
    description = "List an object's versions, the newest first.",
    footer = {"%nExamples:", "  coreraid versions report.pdf", "  coreraid versions -r photos/"})
public final class VersionsCommand extends StoreCommand {
  @Option(
      names = {"-r", "--recursive"},
      description = "All names that start with NAME, deleted ones too.")
  boolean recursive;

  @Parameters(paramLabel = "NAME", description = "The object.")
  String name;

  @Override
  public Integer call() throws IOException {
    Backend backend = backend();
    ListPrinter rows = new ListPrinter(terminal(), options().json ? "versions" : null);
    BucketVersions.Info last = null;
    for (boolean more = true; more; ) {
      BucketVersions.Page page =
          backend.query(
              new VersionApi.ListAll(
                  bucket(),
                  name,
                  recursive,
                  last == null ? null : last.name(),
                  last == null ? null : last.id(),
                  null));
      for (BucketVersions.Info version : page.versions()) {
        rows.add(
            version,
            String.format(
                Locale.ROOT,
                "%-16s  %-27s  %10s  %s%s%s",
                version.id(),
                requireNonNullElse(version.since(), version.modified()),
                version.deletion() ? "deleted" : Sizes.format(version.size()),
                version.name(),
                version.until() == null && !version.deletion() ? "  (current)" : "",
                lockOf(version)));
        last = version;
      }
      more = page.more();
    }
    rows.end(null);
    return ExitCodes.DONE;
  }

  private static String lockOf(BucketVersions.Info version) {
    return (version.lockedUntil() == null ? "" : "  (locked until " + version.lockedUntil() + ")")
        + (Boolean.TRUE.equals(version.legalHold()) ? "  (legal hold)" : "");
  }
}
