package io.coreraid.cli.internal.attributes;

import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.AttributeApi;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.store.internal.attributes.AttributeEditor;
import io.coreraid.store.internal.attributes.AttributeQueries;
import java.io.IOException;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code attr} and its verbs. */
@Command(
    name = "attr",
    description = "Set, show, remove, import and extract objects' attributes.",
    synopsisSubcommandLabel = "COMMAND",
    subcommands = {
      AttrCommand.Assign.class,
      AttrCommand.Get.class,
      AttrCommand.Remove.class,
      ImportCommand.class,
      ExtractCommand.class
    },
    footer = {"%nExample:", "  coreraid attr set run7.dat temperature=371.5 site=north"})
public final class AttrCommand {
  /** {@code attr set}. */
  @Command(
      name = "set",
      description = {
        "Set attributes.",
        "A value is a number or a time if it reads as one, else text. KEY:TYPE=VALUE says which:"
            + " integer, decimal, text, time, point as LAT,LON, or bytes in hex."
      },
      footer = {"%nExample:", "  coreraid attr set run7.dat taken=2026-03-01 batch:text=0042"})
  static final class Assign extends AttributeChangeCommand {
    @Parameters(index = "0", paramLabel = "NAME", description = "The object.")
    String name;

    @Parameters(
        index = "1..*",
        arity = "1..*",
        paramLabel = "KEY=VALUE",
        description = "An attribute.")
    List<String> assignments;

    @Override
    protected Operation<AttributeEditor.Result> operation() throws IOException {
      return new AttributeApi.Change(
          bucket(), List.of(name), null, null, legible(assignments), null, null, null);
    }
  }

  /** {@code attr get}. */
  @Command(
      name = "get",
      description = "Show an object's attributes and collections.",
      footer = {"%nExample:", "  coreraid attr get run7.dat --json"})
  static final class Get extends StoreCommand {
    @Parameters(paramLabel = "NAME", description = "The object.")
    String name;

    @Override
    public Integer call() throws IOException {
      AttributeQueries.Described object =
          backend().query(new AttributeApi.Describe(bucket(), name));
      List<String> lines =
          Text.table(
              object.attributes().entrySet().stream()
                  .map(
                      each ->
                          List.of(
                              each.getKey(),
                              each.getValue().type().toString(),
                              each.getValue().value()))
                  .toList());
      if (!object.collections().isEmpty()) {
        lines.add("in the collections " + String.join(", ", object.collections()));
      }
      return show(new Report(object, lines));
    }
  }

  /** {@code attr rm}. */
  @Command(
      name = "rm",
      description = "Remove attributes.",
      footer = {"%nExample:", "  coreraid attr rm run7.dat site"})
  static final class Remove extends AttributeChangeCommand {
    @Parameters(index = "0", paramLabel = "NAME", description = "The object.")
    String name;

    @Parameters(index = "1..*", arity = "1..*", paramLabel = "KEY", description = "An attribute.")
    List<String> keys;

    @Override
    protected Operation<AttributeEditor.Result> operation() {
      return new AttributeApi.Change(bucket(), List.of(name), null, null, null, keys, null, null);
    }
  }
}
