package io.coreraid.cli.internal.raid;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.cli.internal.command.StoreCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.api.RaidApi;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.error.StoreException;
import io.coreraid.raid.internal.inplace.Fsck;
import io.coreraid.raid.internal.inplace.Migration;
import io.coreraid.raid.internal.inplace.RaidReport;
import io.coreraid.raid.internal.policy.Goal;
import io.coreraid.raid.internal.policy.Policy;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/**
 * {@code raidshell}. Its flags, its stdout and its exit codes are those of HDFS-RAID's RaidShell.
 */
@Command(
    name = "raidshell",
    description = "Run a command of HDFS-RAID's RaidShell. It exits 0, or 255 on an error.",
    footer = {
      "%nCommands:",
      "  -showConfig",
      "  -raidFile FILE DIR CODEC",
      "  -recoverBlocks PATH...",
      "  -checkFile PATH...",
      "  -checkParity PATH...",
      "  -purgeParity PATH CODEC",
      "  -findMissingParityFiles [-r] ROOT",
      "  -fsck PATH [-threads N] [-count] [-listrecoverablefiles]",
      "%nExample:",
      "  coreraid raidshell -fsck / -count"
    })
public final class RaidShellCommand extends StoreCommand {
  private static final int ERROR = 255;
  private static final int DESCRIPTION_CHARS = 80;
  private static final String TARGET = "raidshell.raidfile.targetrepl";
  private static final String LIMIT = "raid.missingparity.replicationlimit";

  @Parameters(
      paramLabel = "ARG",
      arity = "0..*",
      description = "-D KEY=VALUE settings, a command, and its arguments.")
  List<String> arguments = new ArrayList<>();

  private final Map<String, Integer> settings = new HashMap<>(Map.of(TARGET, Goal.KEEP, LIMIT, 3));

  @Override
  public Integer call() throws IOException {
    String command = "raidshell";
    try {
      readSettings();
      if (arguments.isEmpty() || arguments.get(0).equals("-help")) {
        spec.commandLine().usage(terminal().err());
        return ERROR;
      }
      command = arguments.remove(0);
      if (options().json) {
        throw new StoreException.Invalid(
            "RaidShell has no JSON; 'coreraid raid', 'unraid' and 'fsck' have");
      }
      for (String line : dispatch(command)) {
        // Unlike other commands' output, RaidShell's lines may contain tabs, so tabs are not
        // escaped.
        terminal()
            .out()
            .write(
                (Stream.of(line.split("\t", -1))
                            .map(Text::printable)
                            .collect(Collectors.joining("\t"))
                        + "\n")
                    .getBytes(UTF_8));
      }
      return ExitCodes.DONE;
    } catch (IOException e) {
      terminal()
          .err()
          .println(Text.printable(command.replaceFirst("^-", "") + ": " + Failures.describe(e)));
      return ERROR;
    }
  }

  private void readSettings() throws StoreException {
    while (!arguments.isEmpty() && arguments.get(0).startsWith("-D")) {
      String setting = arguments.remove(0).substring(2);
      String[] parts =
          (setting.isEmpty() && !arguments.isEmpty() ? arguments.remove(0) : setting).split("=", 2);
      if (parts[0].equals("raidshell.raidfile.metarepl")) {
        warn(parts[0] + " has no effect");
      } else if (parts.length == 2
          && settings.containsKey(parts[0])
          && parts[1].matches("[1-9]\\d{0,2}")) {
        settings.put(parts[0], Integer.valueOf(parts[1]));
      } else {
        throw new StoreException.Invalid(
            "-D takes a number for "
                + TARGET
                + " or "
                + LIMIT
                + "; put other settings in HADOOP_CONF_DIR");
      }
    }
  }

  private List<String> dispatch(String command) throws IOException {
    return switch (command) {
      case "-showConfig" -> showConfig();
      case "-raidFile" -> raidFile();
      case "-recoverBlocks" -> succeed(new RaidApi.Restore(take(1, Integer.MAX_VALUE)));
      case "-checkFile" -> checkFile();
      case "-checkParity" -> checkParity();
      case "-purgeParity" -> purgeParity();
      case "-findMissingParityFiles" -> findMissingParityFiles();
      case "-fsck" -> fsck();
      default ->
          throw new StoreException.Invalid("Unknown command; see 'coreraid raidshell --help'");
    };
  }

  private List<String> showConfig() throws IOException {
    take(0, 0);
    List<String> lines = new ArrayList<>();
    for (Policy policy : run(new RaidApi.ShowPolicies()).policies()) {
      lines.addAll(
          List.of(
              "Policy Name:\t" + policy.name() + " --------------------",
              "Source Path:\t" + policy.prefix(),
              "Codec:\t" + policy.goal().codec()));
      policy.properties().forEach((name, value) -> lines.add(name + ":\t" + value));
      if (!policy.description().isEmpty()) {
        lines.add(
            "Description:\t"
                + policy
                    .description()
                    .substring(0, Math.min(DESCRIPTION_CHARS, policy.description().length()))
                    .strip()
                + "...");
      }
      lines.add("");
    }
    return lines;
  }

  private List<String> raidFile() throws IOException {
    take(3, 3);
    warn("the parity goes into the store, not " + arguments.get(1));
    return succeed(
        new RaidApi.Raid(
            arguments.subList(0, 1), settings.get(TARGET), arguments.get(2), null, true));
  }

  private List<String> checkFile() throws IOException {
    List<String> lines = new ArrayList<>();
    for (String path : take(1, Integer.MAX_VALUE)) {
      List<Fsck.Damaged> files = run(new RaidApi.Check(path)).damaged();
      files.forEach(file -> lines.add("Result of checking " + file.path() + " : " + verdict(file)));
      lines.add("Found " + files.size() + " files with missing blocks");
    }
    return lines;
  }

  private static String verdict(Fsck.Damaged file) {
    if (file.parity() == null) {
      return file.lowered()
          ? "Below default replication but no parity file found"
          : "At default replication, not raided";
    }
    return (file.recoverable()
            ? "Has missing blocks but can be read"
            : "Missing too many blocks to be recovered")
        + " using parity file "
        + file.parity();
  }

  private List<String> checkParity() throws IOException {
    List<String> lines = new ArrayList<>();
    for (List<Migration.Parity> found :
        run(new RaidApi.FindParity(take(1, Integer.MAX_VALUE))).files()) {
      found.forEach(parity -> lines.add(parity.codec() + " parity: " + parity.uri()));
      if (found.size() != 1) {
        lines.add(
            found.isEmpty() ? "No parity file found" : "Warning: multiple parity files found");
      }
    }
    return lines;
  }

  private List<String> purgeParity() throws IOException {
    take(2, 2);
    run(new RaidApi.PurgeParity(arguments.get(0), arguments.get(1)))
        .paths()
        .forEach(path -> terminal().message("deleted " + path));
    return List.of();
  }

  private List<String> findMissingParityFiles() throws IOException {
    boolean raise = arguments.remove("-r");
    return run(new RaidApi.FindUnprotected(
            take(1, 1).get(0), requireNonNull(settings.get(LIMIT)), raise))
        .paths();
  }

  private List<String> fsck() throws IOException {
    boolean count = arguments.remove("-count");
    boolean recoverable = arguments.remove("-listrecoverablefiles");
    int threads = arguments.indexOf("-threads");
    if (threads >= 0
        && threads + 1 < arguments.size()
        && arguments.get(threads + 1).matches("\\d+")) {
      arguments.subList(threads, threads + 2).clear();
    }
    // Like HDFS-RAID, skip files that are in the trash.
    List<Fsck.Damaged> damaged =
        run(new RaidApi.Check(take(1, 1).get(0))).damaged().stream()
            .filter(file -> !file.path().matches("(?s)/user/[^/]*/\\.Trash/.*"))
            .toList();
    return count
        ? List.of(
            "" + damaged.stream().filter(file -> !file.recoverable()).count(), "" + damaged.size())
        : damaged.stream()
            .filter(file -> file.recoverable() == recoverable)
            .map(Fsck.Damaged::path)
            .toList();
  }

  private List<String> succeed(Operation<RaidReport.Result> operation) throws IOException {
    RaidReport.Result result = run(operation);
    result.reasons().forEach(note -> warn("left " + note.path() + " alone: " + note.reason()));
    if (!result.failed().isEmpty()) {
      throw new IOException(
          result.failed().stream()
              .map(note -> note.path() + ": " + note.reason())
              .collect(Collectors.joining("; ")));
    }
    return List.of();
  }

  /**
   * Returns the remaining arguments. Throws if a flag remains, or if their number is not from
   * {@code least} to {@code most}.
   */
  private List<String> take(int least, int most) throws StoreException {
    Optional<String> flag =
        arguments.stream().filter(argument -> argument.startsWith("-")).findFirst();
    if (flag.isPresent() || arguments.size() < least || arguments.size() > most) {
      throw new StoreException.Invalid(
          flag.map(each -> each + " is not understood").orElse("wrong number of arguments")
              + "; see 'coreraid raidshell --help'");
    }
    return arguments;
  }

  private <R> R run(Operation<R> operation) throws IOException {
    Backend backend = backend();
    return withProgress(backend, bar -> backend.run(operation, false, bar)).result();
  }
}
