package io.coreraid.cli.internal.service;

import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.access.AccessKeys;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code key} and its verbs. */
@Command(
    name = "key",
    description = "Create, list and remove the service's access keys.",
    synopsisSubcommandLabel = "COMMAND",
    subcommands = {KeyCommand.Create.class, KeyCommand.Ls.class, KeyCommand.Remove.class},
    footer = {"%nExample:", "  coreraid key create --read-only"})
public final class KeyCommand {
  /** {@code key create}. */
  @Command(
      name = "create",
      description = "Make a key, and print it in the form of a key file.",
      footer = {"%nExample:", "  (umask 077; coreraid key create > my-key)"})
  static final class Create extends StoreCommand {
    @Option(names = "--read-only", description = "The key can change nothing.")
    boolean readOnly;

    @Option(
        names = "--allow",
        paramLabel = "BUCKET[/PREFIX]",
        description = "Limit it to these objects; it then cannot administer. May be repeated.")
    @Nullable List<String> allow;

    @Option(names = "--dry-run", description = "Check access to the keys, and change nothing.")
    boolean dryRun;

    @Override
    public Integer call() throws IOException {
      if (dryRun) {
        AccessKey.ANONYMOUS.limitedTo(allow);
        keys().list();
        return show(
            new Report(Map.of("readOnly", readOnly), "made a " + access(readOnly) + " key")
                .asDryRun(List.of()));
      }
      AccessKey key = keys().create(readOnly, allow);
      return show(new Report(key, key.toFile().lines().toList()));
    }
  }

  /** {@code key ls}. */
  @Command(
      name = "ls",
      description = "List the keys, without their secrets.",
      footer = {"%nExample:", "  coreraid key ls"})
  static final class Ls extends StoreCommand {
    @Override
    public Integer call() throws IOException {
      AccessKeys.KeyList list = keys().list();
      List<List<String>> table =
          new ArrayList<>(List.of(List.of("access key", "access", "created", "limited to")));
      list.keys()
          .forEach(
              key ->
                  table.add(
                      List.of(
                          key.accessKey(),
                          access(key.readOnly()),
                          Text.time(key.created()),
                          key.allow() == null ? "" : String.join(", ", key.allow()))));
      return show(new Report(list, Text.table(table)));
    }
  }

  /** {@code key rm}. */
  @Command(
      name = "rm",
      description = "Remove a key. It stops working at once.",
      footer = {"%nExample:", "  coreraid key rm CRX4B7..."})
  static final class Remove extends StoreCommand {
    @Parameters(paramLabel = "ID", description = "The access key.")
    String id;

    @Option(names = "--dry-run", description = "Check that the key exists, and change nothing.")
    boolean dryRun;

    @Override
    public Integer call() throws IOException {
      Report report = new Report(Map.of("accessKey", id), "removed the key " + id);
      if (!dryRun) {
        keys().remove(id);
        return summarise(report);
      }
      if (keys().list().keys().stream().noneMatch(key -> key.accessKey().equals(id))) {
        throw new StoreException.NotFound("no such key; see 'coreraid key ls'");
      }
      return show(report.asDryRun(List.of()));
    }
  }

  private static String access(boolean readOnly) {
    return readOnly ? "read-only" : "read-write";
  }
}
