package io.coreraid.cli.internal.command;

import io.coreraid.cli.internal.console.Terminal;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.ScopeType;

/** The options that every command takes, and the terminal that it runs in. */
public final class GlobalOptions {
  /** Its name among the mixins of the root command. */
  public static final String MIXIN = "global";

  @Option(
      names = "--store",
      paramLabel = "DIR|URL",
      scope = ScopeType.INHERIT,
      description = "The store; else CORERAID_STORE;%nelse ./coreraid-store.")
  @Nullable String store;

  @Option(
      names = "--bucket",
      paramLabel = "NAME",
      scope = ScopeType.INHERIT,
      description = "The bucket (default: default).")
  @Nullable String bucket;

  @Option(
      names = "--ticket",
      paramLabel = "TICKET",
      scope = ScopeType.INHERIT,
      description = "A booking to use; else CORERAID_TICKET.")
  @Nullable String ticket;

  @Option(
      names = "--passphrase-file",
      paramLabel = "FILE",
      scope = ScopeType.INHERIT,
      description = "For an encrypted store; else%nCORERAID_PASSPHRASE_FILE.")
  @Nullable Path passphraseFile;

  @Option(
      names = "--json",
      scope = ScopeType.INHERIT,
      description = "Print the result as one JSON object.")
  public boolean json;

  @Option(
      names = {"-q", "--quiet"},
      scope = ScopeType.INHERIT,
      description = "No progress bars or summaries.")
  public boolean quiet;

  @Option(
      names = "--debug",
      scope = ScopeType.INHERIT,
      description = "Print a stack trace with an error.")
  public boolean debug;

  @Option(
      names = {"-h", "--help"},
      usageHelp = true,
      scope = ScopeType.INHERIT,
      description = "Show this help.")
  boolean help;

  final Terminal terminal;

  public GlobalOptions(Terminal terminal) {
    this.terminal = terminal;
  }
}
