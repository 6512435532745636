package io.coreraid.cli;

import static java.util.Map.entry;

import io.coreraid.cli.internal.attributes.AttrCommand;
import io.coreraid.cli.internal.attributes.CollectionCommand;
import io.coreraid.cli.internal.attributes.FindCommand;
import io.coreraid.cli.internal.demo.DemoCommand;
import io.coreraid.cli.internal.objects.AppendCommand;
import io.coreraid.cli.internal.objects.BlockCommand;
import io.coreraid.cli.internal.objects.CatCommand;
import io.coreraid.cli.internal.objects.EncodeCommand;
import io.coreraid.cli.internal.objects.GetCommand;
import io.coreraid.cli.internal.objects.ListCommand;
import io.coreraid.cli.internal.objects.MoveCommand;
import io.coreraid.cli.internal.objects.RemoveCommand;
import io.coreraid.cli.internal.objects.RunCommand;
import io.coreraid.cli.internal.objects.StatCommand;
import io.coreraid.cli.internal.objects.SyncCommand;
import io.coreraid.cli.internal.objects.TruncateCommand;
import io.coreraid.cli.internal.objects.UpdateCommand;
import io.coreraid.cli.internal.raid.FsckCommand;
import io.coreraid.cli.internal.raid.RaidCommand;
import io.coreraid.cli.internal.raid.RaidShellCommand;
import io.coreraid.cli.internal.raid.UnraidCommand;
import io.coreraid.cli.internal.reservations.ReserveCommand;
import io.coreraid.cli.internal.service.KeyCommand;
import io.coreraid.cli.internal.service.NbdCommand;
import io.coreraid.cli.internal.service.ServeCommand;
import io.coreraid.cli.internal.spatial.LocateCommand;
import io.coreraid.cli.internal.spatial.NearCommand;
import io.coreraid.cli.internal.store.CompactCommand;
import io.coreraid.cli.internal.store.InitCommand;
import io.coreraid.cli.internal.store.NodeCommand;
import io.coreraid.cli.internal.store.PassphraseCommand;
import io.coreraid.cli.internal.store.RecodeCommand;
import io.coreraid.cli.internal.store.RecoverCommand;
import io.coreraid.cli.internal.store.RepairCommand;
import io.coreraid.cli.internal.store.ScrubCommand;
import io.coreraid.cli.internal.store.StatusCommand;
import io.coreraid.cli.internal.versions.RestoreCommand;
import io.coreraid.cli.internal.versions.VersioningCommand;
import io.coreraid.cli.internal.versions.VersionsCommand;
import java.util.List;
import java.util.Map;
import picocli.CommandLine;

/** The commands, in the order of the help. */
final class Commands {
  static final List<Map.Entry<String, Class<?>>> ALL =
      List.of(
          entry("demo", DemoCommand.class),
          entry("init", InitCommand.class),
          entry("encode", EncodeCommand.class),
          entry("sync", SyncCommand.class),
          entry("get", GetCommand.class),
          entry("cat", CatCommand.class),
          entry("update", UpdateCommand.class),
          entry("append", AppendCommand.class),
          entry("truncate", TruncateCommand.class),
          entry("mv", MoveCommand.class),
          entry("rm", RemoveCommand.class),
          entry("ls", ListCommand.class),
          entry("stat", StatCommand.class),
          entry("block", BlockCommand.class),
          entry("run", RunCommand.class),
          entry("attr", AttrCommand.class),
          entry("find", FindCommand.class),
          entry("collection", CollectionCommand.class),
          entry("near", NearCommand.class),
          entry("locate", LocateCommand.class),
          entry("versioning", VersioningCommand.class),
          entry("versions", VersionsCommand.class),
          entry("restore", RestoreCommand.class),
          entry("reserve", ReserveCommand.class),
          entry("status", StatusCommand.class),
          entry("scrub", ScrubCommand.class),
          entry("repair", RepairCommand.class),
          entry("compact", CompactCommand.class),
          entry("recode", RecodeCommand.class),
          entry("node", NodeCommand.class),
          entry("recover", RecoverCommand.class),
          entry("passphrase", PassphraseCommand.class),
          entry("raid", RaidCommand.class),
          entry("unraid", UnraidCommand.class),
          entry("fsck", FsckCommand.class),
          entry("raidshell", RaidShellCommand.class),
          entry("serve", ServeCommand.class),
          entry("nbd", NbdCommand.class),
          entry("key", KeyCommand.class));

  private Commands() {}

  /**
   * Adds the subcommands to {@code root}. Picocli's reflection is slow, so if the arguments name a
   * command, only that command is added.
   */
  static void addTo(CommandLine root, List<String> args) {
    // If the first word is not a command's name, it may be an alias, a typo or a request for help,
    // and all commands are added.
    String first =
        args.isEmpty() ? "" : args.get(args.size() > 2 && args.get(0).equals("--store") ? 2 : 0);
    List<Map.Entry<String, Class<?>>> named =
        ALL.stream().filter(command -> command.getKey().equals(first)).toList();
    (named.isEmpty() ? ALL : named).forEach(command -> root.addSubcommand(command.getValue()));
    CommandLine near = root.getSubcommands().get("near");
    if (near != null) {
      // A place in the south starts with a dash.
      near.setUnmatchedOptionsArePositionalParams(true);
    }
    CommandLine raidShell = root.getSubcommands().get("raidshell");
    if (raidShell != null) {
      // RaidShell's flags have one dash, so picocli passes them through for the command to parse.
      raidShell
          .setUnmatchedOptionsArePositionalParams(true)
          .setPosixClusteredShortOptionsAllowed(false);
    }
  }
}
