package io.coreraid.cli.internal.versions;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.OperationCommand;
import io.coreraid.cli.internal.console.Converters;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.api.VersionApi;
import io.coreraid.store.internal.versions.BucketVersions;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.StringJoiner;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code versioning}. */
@Command(
    name = "versioning",
    description = {
      "Show or set whether a bucket keeps former versions, and how many.",
      "A limit of 0 is none. compact and the service erase what is past a limit."
    },
    footer = {"%nExample:", "  coreraid versioning on --keep 20 --max-age 90d"})
public final class VersioningCommand extends OperationCommand<BucketVersions.Setting> {
  @Parameters(
      paramLabel = "on|off",
      arity = "0..1",
      description = "off makes no new versions, and keeps those that there are.")
  @Nullable String state;

  @Option(
      names = "--keep",
      paramLabel = "N",
      description = "The former versions to keep of each name.")
  @Nullable Integer keep;

  @Option(
      names = "--max-age",
      paramLabel = "TIME",
      description = "How long to keep one after it is replaced, such as 12h or 30d.")
  @Nullable Duration maxAge;

  @Option(
      names = "--max-share",
      paramLabel = "PERCENT",
      converter = Converters.Percent.class,
      description = "How much of the store's whole space they may take.")
  @Nullable Double maxShare;

  @Override
  public Integer call() throws IOException {
    if (state != null && !state.matches("(?i)on|off")) {
      throw misuse("say on or off");
    }
    return Stream.of(state, keep, maxAge, maxShare).allMatch(Objects::isNull)
        ? show(describe(backend().query(new VersionApi.ShowRule(bucket()))))
        : super.call();
  }

  @Override
  protected Operation<BucketVersions.Setting> operation() {
    return new VersionApi.ChangeRule(
        bucket(),
        state == null ? null : state.equalsIgnoreCase("on"),
        keep,
        maxAge == null ? null : maxAge.plusMillis(999).toSeconds(),
        maxShare);
  }

  @Override
  protected Report describe(BucketVersions.Setting rule) {
    StringJoiner limits = new StringJoiner(", ").setEmptyValue("all");
    if (rule.keep() > 0) {
      limits.add("the last " + rule.keep());
    }
    if (rule.maxAgeSeconds() > 0) {
      limits.add("for " + Text.duration(rule.maxAgeSeconds()));
    }
    if (rule.maxPercent() > 0) {
      limits.add("in " + rule.maxPercent() + "% of the store");
    }
    return new Report(
        rule,
        Text.table(
            List.of(
                List.of("versioning", rule.state() + " in bucket " + bucket()),
                List.of("keeps", limits.toString()),
                List.of("former versions", Sizes.format(rule.formerBytes())))));
  }
}
