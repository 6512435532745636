package io.coreraid.cli.internal.objects;

import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.ObjectApi;
import io.coreraid.store.internal.objects.Inspect;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Collectors;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code stat}. */
@Command(
    name = "stat",
    description = "Show an object and where its blocks are.",
    footer = {"%nExample:", "  coreraid stat report.pdf"})
public final class StatCommand extends StoreCommand {
  private static final int GROUPS_SHOWN = 8;

  @Parameters(paramLabel = "NAME", description = "The object.")
  String name;

  @Override
  public Integer call() throws IOException {
    Inspect.Layout layout = backend().query(new ObjectApi.Stat(bucket(), name));
    SortedMap<Long, List<Inspect.BlockInfo>> groups =
        layout.blocks().stream()
            .collect(
                Collectors.groupingBy(Inspect.BlockInfo::group, TreeMap::new, Collectors.toList()));
    List<String> lines = new ArrayList<>();
    lines.add(layout.name() + ": " + layout.size() + " bytes, modified " + layout.modified());
    lines.add(
        layout.code()
            + ", "
            + Text.count(groups.size(), "group")
            + ", "
            + Text.count(layout.blocks().stream().filter(Inspect.BlockInfo::lost).count(), "block")
            + " lost");
    groups.values().stream()
        .limit(GROUPS_SHOWN)
        .forEach(
            blocks -> {
              lines.add("");
              lines.addAll(GroupDiagram.matrix(layout.codeOf(blocks.get(0).group()), blocks));
            });
    if (groups.size() > GROUPS_SHOWN) {
      lines.add(
          "and " + Text.count(groups.size() - GROUPS_SHOWN, "more group") + "; --json lists all");
    }
    if (!groups.isEmpty()) {
      lines.addAll(List.of("", GroupDiagram.LEGEND));
    }
    return show(new Report(layout, lines));
  }
}
