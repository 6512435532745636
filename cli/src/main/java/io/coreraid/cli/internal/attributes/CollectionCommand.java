package io.coreraid.cli.internal.attributes;

import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.AttributeApi;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.store.internal.attributes.AttributeEditor;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code collection} and its verbs. */
@Command(
    name = "collection",
    description = "Group objects, and change all members at once.",
    synopsisSubcommandLabel = "COMMAND",
    subcommands = {
      CollectionCommand.Add.class,
      CollectionCommand.Remove.class,
      CollectionCommand.Ls.class,
      CollectionCommand.Assign.class,
      CollectionCommand.Unset.class
    },
    footer = {
      "%nExample:",
      "  coreraid collection add trial run7.dat run8.dat && coreraid find --collection trial"
    })
public final class CollectionCommand {
  /** A change that concerns one collection. */
  abstract static class OnOne extends AttributeChangeCommand {
    @Parameters(index = "0", paramLabel = "COLLECTION", description = "Its name.")
    String collection;

    @Option(
        names = "--where",
        paramLabel = "EXPR",
        description = "The objects that match, as for find.")
    @Nullable String where;
  }

  /** {@code collection add}. */
  @Command(
      name = "add",
      description = "Add objects to a collection, which exists while it has members.",
      footer = {"%nExample:", "  coreraid collection add hot --where 'temperature > 350'"})
  static final class Add extends OnOne {
    @Parameters(index = "1..*", paramLabel = "NAME", description = "An object.")
    @Nullable List<String> names;

    @Override
    protected Operation<AttributeEditor.Result> operation() {
      if ((names == null) == (where == null)) {
        throw misuse("give either names or --where");
      }
      return new AttributeApi.Change(bucket(), names, null, where, null, null, collection, null);
    }
  }

  /** {@code collection rm}. */
  @Command(
      name = "rm",
      description = "Take objects out of a collection. The objects stay.",
      footer = {"%nExample:", "  coreraid collection rm hot --all"})
  static final class Remove extends OnOne {
    @Parameters(index = "1..*", paramLabel = "NAME", description = "An object.")
    @Nullable List<String> names;

    @Option(names = "--all", description = "Every member.")
    boolean all;

    @Override
    protected Operation<AttributeEditor.Result> operation() {
      if (Collections.frequency(List.of(names != null, where != null, all), true) != 1) {
        throw misuse("give names, --where or --all");
      }
      return new AttributeApi.Change(
          bucket(), names, names == null ? collection : null, where, null, null, null, collection);
    }
  }

  /** {@code collection ls}. */
  @Command(
      name = "ls",
      description = "List the collections. find lists the members of one.",
      footer = {"%nExample:", "  coreraid collection ls"})
  static final class Ls extends StoreCommand {
    @Override
    public Integer call() throws IOException {
      AttributeApi.Counts counts = backend().query(new AttributeApi.Count(bucket()));
      List<List<String>> table = new ArrayList<>(List.of(List.of("collection", "objects")));
      counts.collections().forEach((name, count) -> table.add(List.of(name, count.toString())));
      return show(new Report(counts, Text.table(table)));
    }
  }

  /** {@code collection set}. */
  @Command(
      name = "set",
      description = "Set attributes on all members, in one atomic step.",
      footer = {"%nExample:", "  coreraid collection set hot reviewed=2026-03-01"})
  static final class Assign extends OnOne {
    @Parameters(
        index = "1..*",
        arity = "1..*",
        paramLabel = "KEY=VALUE",
        description = "An attribute, as for attr set.")
    List<String> assignments;

    @Override
    protected Operation<AttributeEditor.Result> operation() throws IOException {
      return new AttributeApi.Change(
          bucket(), null, collection, where, legible(assignments), null, null, null);
    }
  }

  /** {@code collection unset}. */
  @Command(
      name = "unset",
      description = "Remove attributes from all members, in one atomic step.",
      footer = {"%nExample:", "  coreraid collection unset hot reviewed"})
  static final class Unset extends OnOne {
    @Parameters(index = "1..*", arity = "1..*", paramLabel = "KEY", description = "An attribute.")
    List<String> keys;

    @Override
    protected Operation<AttributeEditor.Result> operation() {
      return new AttributeApi.Change(bucket(), null, collection, where, null, keys, null, null);
    }
  }
}
