package io.coreraid.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.blocks.internal.io.Shortage;
import io.coreraid.cli.internal.command.GlobalOptions;
import io.coreraid.cli.internal.console.Converters;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.OnInterrupt;
import io.coreraid.cli.internal.console.Terminal;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.AccessDeniedException;
import java.nio.file.NoSuchFileException;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;

/** The entry point. It parses the arguments, and turns failures into messages and exit codes. */
@Command(
    name = "coreraid",
    description = "Erasure-coded storage with cheap repairs and cheap updates.",
    synopsisSubcommandLabel = "COMMAND",
    footer = {
      "%nExamples:",
      "  coreraid demo                   see it all on a temporary store",
      "  coreraid encode photos          store a tree in ./coreraid-store",
      "  coreraid get -r photos copy     get it back",
      "  coreraid serve                  offer it to S3 clients",
      "  coreraid update --help           help for one command",
      "%nExit codes: 0 done or healthy, 1 failed, 2 wrong usage, 3 not found,",
      "4 recoverable damage remains, 5 data is unrecoverable, 6 store busy."
    })
public final class Main {
  @Mixin(name = GlobalOptions.MIXIN)
  final GlobalOptions options;

  @Option(names = "--version", versionHelp = true, description = "Show the version.")
  boolean version;

  private final Terminal terminal;

  private Main(Terminal terminal) {
    this.options = new GlobalOptions(terminal);
    this.terminal = terminal;
  }

  public static void main(String[] args) {
    // Hadoop logs a page for each DataNode that is down, which the store expects and reports
    // itself.
    if (!List.of(args).contains("--debug")) {
      System.setProperty("org.slf4j.simpleLogger.log.org.apache.hadoop", "off");
    }
    // These speed up startup: they avoid two searches of every jar, and the loading of classes that
    // no option needs.
    System.setProperty("slf4j.provider", "org.slf4j.simple.SimpleServiceProvider");
    System.setProperty("slf4j.internal.verbosity", "WARN");
    System.setProperty("picocli.disable.closures", "true");
    System.setProperty("picocli.converters.excludes", "java.sql.*,java.time.*");
    Terminal terminal = Terminal.system();
    int exitCode = ExitCodes.FAILED;
    try {
      exitCode = run(terminal, args);
    } catch (OutOfMemoryError | LinkageError e) {
      // A class cannot be loaded once descriptors have run out.
      terminal.message(String.valueOf(shortageBehind(e).orElseThrow(() -> e).getMessage()));
    }
    System.exit(exitCode);
  }

  static int run(Terminal terminal, String... args) {
    String[] words = args.length > 0 && args[0].equals("help") ? asHelpOption(args) : args;
    return commandLine(terminal, words).execute(words);
  }

  /** Builds the parser for {@code args}. With no arguments, the parser has every command. */
  static CommandLine commandLine(Terminal terminal, String... args) {
    Main main = new Main(terminal);
    CommandLine commandLine = new CommandLine(main);
    Commands.addTo(commandLine, List.of(args));
    commandLine
        .getCommandSpec()
        .version(
            "coreraid "
                + Objects.toString(
                    Main.class.getPackage().getImplementationVersion(), "(unpackaged)"));
    return Converters.addTo(commandLine)
        // An argument that starts with @ is a name, not a file of arguments.
        .setExpandAtFiles(false)
        .setCaseInsensitiveEnumValuesAllowed(true)
        .setOut(new PrintWriter(terminal.out(), true, UTF_8))
        .setErr(new PrintWriter(terminal.err(), true, UTF_8))
        .setParameterExceptionHandler((e, ignored) -> main.misused(e))
        .setExecutionExceptionHandler((e, line, parsed) -> main.failed(e));
  }

  private static String[] asHelpOption(String... args) {
    return Stream.concat(Stream.of(args).skip(1), Stream.of("--help")).toArray(String[]::new);
  }

  private int misused(ParameterException e) {
    CommandLine command = e.getCommandLine();
    if (command.getParent() == null
        && String.valueOf(e.getMessage()).startsWith("Missing required subcommand")) {
      command.usage(command.getErr());
    } else {
      String cause = String.valueOf(e.getMessage()).replaceFirst("^Error: ", "");
      terminal.message(cause + "; see '" + command.getCommandSpec().qualifiedName() + " --help'");
    }
    return ExitCodes.USAGE;
  }

  private int failed(Exception e) {
    if (e instanceof Terminal.ReaderGone || OnInterrupt.hasHappened()) {
      return ExitCodes.FAILED;
    }
    terminal.message(
        shortageBehind(e)
            .filter(shortage -> !(e instanceof StoreException))
            .map(Shortage::getMessage)
            .orElseGet(
                () ->
                    e instanceof IOException failure
                        ? Failures.describe(failure) + nextStep(failure)
                        : "internal error: " + e + "; run again with --debug for details"));
    if (options.debug) {
      e.printStackTrace(terminal.err());
    }
    return ExitCodes.of(e);
  }

  private static String nextStep(IOException failure) {
    if (failure instanceof NoSuchFileException) {
      return "; check the path";
    }
    return failure instanceof AccessDeniedException ? "; check its owner and permissions" : "";
  }

  private static Optional<Shortage> shortageBehind(Throwable failure) {
    try {
      if (failure instanceof LinkageError) {
        Shortage.requireSpareDescriptors();
      }
      return Shortage.behind(failure);
    } catch (Shortage shortage) {
      return Optional.of(shortage);
    }
  }
}
